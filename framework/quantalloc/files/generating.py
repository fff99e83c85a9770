"""Seeded, made-up instances."""

from typing import Any

import numpy as np
from attrs import evolve

from quantalloc.advice import Advice
from quantalloc.errors import InputError, PluginError
from quantalloc.files.options import Options
from quantalloc.model.generator import Generator
from quantalloc.model.instance import Instance
from quantalloc.registry import Registry
from quantalloc.registry.side_files import with_sources
from quantalloc.wording import number


def generate(spec: Any, seed: int = 0, registry: Registry | None = None, **parameters: Any) -> Instance:
    """Draw an instance from a generator, named as `NAME` or `NAME:key=value`. The same seed gives the same one.

    >>> generate("uniform", seed=1, agents=2, items=6).values.shape
    (2, 6)
    """
    generator = (registry or Registry.installed()).create(Generator, spec, parameters, "generator")
    if parameters and generator is spec:
        raise InputError.at(min(parameters), "the generator is given as an object, so set its parameters there")
    rng = np.random.default_rng(Options(seed=seed).checked_seed())
    try:
        instance = generator.generate(rng)
        optimum = generator.optimum()
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise PluginError(f"generator {generator.name} failed: {type(error).__name__}: {error}") from error
    if not isinstance(instance, Instance):
        raise PluginError(f"generator {generator.name} returned {type(instance).__name__}, not an Instance")
    instance = with_sources(instance, generator)
    if optimum is None:
        return instance
    note = f"by construction the optimum is {number(optimum)}"
    if instance.options:
        note += " under " + Advice(**instance.options)
    return evolve(instance, notes=(*instance.notes, note))
