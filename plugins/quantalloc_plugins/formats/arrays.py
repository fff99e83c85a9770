"""NumPy's .npy files."""

import io
import math
from typing import BinaryIO

import numpy as np
from attrs import frozen
from numpy.lib import format as npy

from quantalloc import InputError, Instance, Reader, Writer, check_size
from quantalloc.tables import Source, read_array
from quantalloc_plugins.formats.grids import beyond_values


@frozen
class NpyReader(Reader):
    """A NumPy array of agents by items, named by position. It is never unpickled."""

    name = "npy"
    suffixes = (".npy",)

    def read(self, source: Source) -> Instance:
        stream = io.BytesIO(source.data)
        try:
            read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
            shape, by_column, kind = read_header(stream)
        except Exception as error:  # NumPy lets its parser's own errors through.
            raise InputError(f"{source.place}: this is not a .npy file") from error
        if kind.kind not in "biuf":
            raise InputError(f"{source.place}: it holds {kind}, not real numbers, and is never unpickled")
        if len(shape) != 2 or min(shape) < 1:
            raise InputError(f"{source.place}: expected agents × items, not an array of shape {shape}")
        check_size(*shape, source.place)
        if len(source.data) - stream.tell() < math.prod(shape) * kind.itemsize:
            raise InputError(f"{source.place}: the file is cut short of its {shape[0]:,} × {shape[1]:,} values")
        values = np.frombuffer(source.data, kind, math.prod(shape), stream.tell())
        return read_array(source, values.reshape(shape, order="F" if by_column else "C"))


@frozen
class NpyWriter(Writer):
    """An instance's values alone, with NaN for blanks."""

    name = "npy"
    suffixes = (".npy",)
    subjects = (Instance,)

    def write(self, subject: Instance, stream: BinaryIO) -> None:
        np.save(stream, subject.values, allow_pickle=False)

    def omits(self, subject: Instance) -> list[str]:
        named = any(name != str(at) for names in (subject.agents, subject.items) for at, name in enumerate(names))
        return ["the names"] * named + ["the conflicts"] * bool(subject.forbidden.any()) + beyond_values(subject)
