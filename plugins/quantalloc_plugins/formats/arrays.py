"""NumPy's .npy and .npz files, and SciPy's sparse arrays."""

import io
import math
from typing import IO, Any, BinaryIO
from zipfile import ZipFile

import numpy as np
from attrs import frozen
from numpy.lib import format as npy
from numpy.typing import NDArray

from quantalloc import InputError, Instance, Reader, Writer, check_size
from quantalloc.tables import FORBIDDEN, MAX_PAIRS, Source, read_array, read_nested
from quantalloc_plugins.formats.grids import beyond_list, beyond_values, listed_pairs

_SPARSE_PARTS = {"format", "shape", "data", "indices", "indptr", "offsets", "row", "col", "coords", "_is_array"}
# In bytes.
_LONGEST_HEADER = 16_384
_LONGEST_NUMBER = 16


def _header(stream: IO[bytes], place: str) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """The shape, whether it is stored by column, and the type."""
    start = io.BytesIO(stream.read(_LONGEST_HEADER))
    try:
        read_header = npy.read_array_header_1_0 if npy.read_magic(start) == (1, 0) else npy.read_array_header_2_0
        header = read_header(start)
    except Exception as error:  # NumPy lets its parser's own errors through.
        raise InputError.at(place, "this is not a .npy file") from error
    stream.seek(start.tell())
    return header


def _table(stream: IO[bytes], place: str) -> NDArray[Any]:
    """An array of agents by items, whose size is checked before it is unpacked."""
    shape, by_column, kind = _header(stream, place)
    if kind.kind not in "biuf":
        raise InputError.at(place, f"it holds {kind}, not real numbers, and is never unpickled")
    if len(shape) != 2 or min(shape) < 1:
        raise InputError.at(place, f"expected agents × items, not an array of shape {shape}")
    check_size(shape[0], shape[1], place)
    size = math.prod(shape) * kind.itemsize
    data = memoryview(stream.getvalue())[stream.tell() :] if isinstance(stream, io.BytesIO) else stream.read(size)
    if len(data) < size:
        raise InputError.at(place, f"the file is cut short of its {shape[0]:,} × {shape[1]:,} values")
    return np.frombuffer(data, kind, math.prod(shape)).reshape(shape, order="F" if by_column else "C")


def _lost_with_names(instance: Instance) -> list[str]:
    named = any(name != str(at) for names in (instance.agents, instance.items) for at, name in enumerate(names))
    return ["the names"] * named + ["the conflicts"] * instance.forbidden_table.any()


@frozen
class NpyReader(Reader):
    """A NumPy array of agents by items, named by position. It is never unpickled."""

    name = "npy"
    suffixes = (".npy",)

    def read(self, source: Source) -> Instance:
        return read_array(source, _table(io.BytesIO(source.data), source.place))


@frozen
class NpzReader(Reader):
    """A SciPy sparse array, in which what is not stored is blank, or one array from numpy.savez."""

    name = "npz"
    suffixes = (".npz",)

    def read(self, source: Source) -> Instance:
        try:
            with ZipFile(io.BytesIO(source.data)) as archive:
                values = _unpacked(archive, source)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # zipfile, zlib, NumPy and SciPy each have errors of their own.
            cause = " ".join(str(error).split())[:100]
            raise InputError.at(source.place, f"this is not a .npz file, or it is damaged ({cause})") from error
        return read_nested(source, values)


def _unpacked(archive: ZipFile, source: Source) -> Any:
    from scipy.sparse import load_npz

    members = archive.namelist()
    if len(members) == 1:
        with archive.open(members[0]) as stream:
            return _table(stream, source.place)
    names = {member.removesuffix(".npy") for member in members}
    if not {"format", "shape", "data"} <= names <= _SPARSE_PARTS:
        cause = f"it holds {len(members)} arrays; save just one, or a sparse array with scipy.sparse.save_npz"
        raise InputError.at(source.place, cause)
    # A small archive can unpack to any size, so each header is checked first.
    for member in members:
        with archive.open(member) as stream:
            shape, _, kind = _header(stream, source.place)
        if kind.hasobject or kind.itemsize > _LONGEST_NUMBER:
            raise InputError.at(source.place, f"it holds {kind}, not real numbers, and is never unpickled")
        if (pairs := math.prod(shape) // (2 if member == "coords.npy" else 1)) > MAX_PAIRS:
            raise InputError.at(source.place, f"{pairs:,} pairs is over the limit of {MAX_PAIRS:,}")
    values = load_npz(io.BytesIO(source.data))
    if hasattr(values, "check_format"):
        values.check_format(full_check=True)
    return values


@frozen
class NpyWriter(Writer):
    """An instance's values alone, with NaN for blanks."""

    name = "npy"
    suffixes = (".npy",)
    subjects = (Instance,)

    def write(self, subject: Instance, stream: BinaryIO) -> None:
        table = subject.value_table
        if table.too_large:
            raise InputError(f"{table.too_large}; write a .npz file")
        npy.write_array_header_1_0(stream, {"descr": "<f8", "fortran_order": False, "shape": table.shape})
        stream.writelines(table.row(agent).astype("<f8").tobytes() for agent in range(table.shape[0]))

    def omits(self, subject: Instance) -> list[str]:
        return _lost_with_names(subject) + beyond_values(subject)


@frozen
class NpzWriter(Writer):
    """An instance's values as a SciPy sparse array, without its blanks and conflicts."""

    name = "npz"
    suffixes = (".npz",)
    subjects = (Instance,)

    def write(self, subject: Instance, stream: BinaryIO) -> None:
        from scipy.sparse import csr_array, save_npz

        pairs, values, _ = listed_pairs(subject, every_name=False)
        allowed, shape = values != FORBIDDEN, subject.value_table.shape
        save_npz(stream, csr_array((values[allowed], np.divmod(pairs[allowed], shape[1])), shape=shape))

    def omits(self, subject: Instance) -> list[str]:
        return _lost_with_names(subject) + beyond_list(subject)
