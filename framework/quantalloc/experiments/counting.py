"""How many runs a config asks for, worked out before any combination is made."""

from math import prod

from quantalloc.errors import InputError
from quantalloc.experiments.axes import count_levels, label
from quantalloc.experiments.config import Config, Table, one_text, texts, whole_number
from quantalloc.registry import as_list

MAX_RUNS = 10_000_000
"""Even at a millisecond for each, so many runs take hours, and their journal takes gigabytes."""

# These keys take one setting, or a list that is not an axis.
_NOT_AXES_OF_INSTANCES = ("name", "seed", "repetitions")
_NOT_AXES_OF_GRIDS = ("name", "instances")


def family_name(table: Table) -> str:
    """The name by which grids and the report know an `[[instances]]` table."""
    if name := one_text(table, "name"):
        return name
    names: list[object] = []
    for setting in as_list(table.keys.get("generator")):
        names += as_list(setting.get("name", "")) if isinstance(setting, dict) else [setting]
    return ", ".join(dict.fromkeys(map(label, names + as_list(table.keys.get("path")))))


def repetitions(config: Config, table: Table) -> int:
    usual = config.repetitions if "generator" in table.keys else 1
    return whole_number(table.keys, "repetitions", table.place, default=usual, least=1)


def refuse_too_many_runs(config: Config) -> None:
    families = [(table, _factors(table, _NOT_AXES_OF_INSTANCES)) for table in config.instances]
    grids = [(grid, _factors(grid, _NOT_AXES_OF_GRIDS)) for grid in config.grids]
    blocks = [
        [*own, *shared, ("repetitions", repetitions(config, table))]
        for grid, shared in grids
        for table, own in families
        if "instances" not in grid.keys or family_name(table) in texts(grid, "instances")
    ]
    # A table that no grid uses is an error too, but only one that is found after its combinations are made.
    for counted in (blocks, *([factors] for _, factors in (*families, *grids))):
        if (runs := sum(map(_size, counted))) > MAX_RUNS:
            largest = " × ".join(f"{count:,} {key}" for key, count in max(counted, key=_size) if count > 1)
            raise InputError(
                f"{config.path}: it asks for {runs:,} runs, over the limit of {MAX_RUNS:,}; its largest part is "
                f"{largest}. Shorten an axis, or give settings that need not cross a [[grid]] each",
                file=str(config.path),
            )


def _factors(table: Table, not_axes: tuple[str, ...]) -> list[tuple[str, int]]:
    return [(key, count_levels(key, written)) for key, written in table.keys.items() if key not in not_axes]


def _size(factors: list[tuple[str, int]]) -> int:
    return prod(count for _, count in factors)
