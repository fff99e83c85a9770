"""Loads and copies that follow from the data, and notes on problems that are probably not the ones meant."""

from attrs import evolve

from quantalloc.advice import Advice
from quantalloc.errors import Place
from quantalloc.files.options import Options
from quantalloc.model.instance import Instance
from quantalloc.model.settings import Range, is_even, parse_range
from quantalloc.tables.headers import AGENT_NOUNS, ITEM_NOUNS
from quantalloc.wording import counted, plural


def with_even_copies(instance: Instance, options: Options) -> Options:
    """Turn `--copies even` into a range: the items without limits of their own share what the agents take."""
    if not is_even(options.copies):
        return options
    n, m = instance.value_table.shape
    load = Range(1, 1) if options.load is None else parse_range(options.load, Place.of_option("load"))
    loads = list(instance.agent_attributes.get("load", {}).values())
    own = list(instance.item_attributes.get("copies", {}).values())
    least = sum(one.least for one in loads) + (n - len(loads)) * load.least - sum(one.most for one in own)
    most = sum(min(m, one.most) for one in loads) + (n - len(loads)) * min(m, load.most) - sum(one.least for one in own)
    sharers = max(1, m - len(own))
    share = Range(min(n, max(0, least) // sharers), min(n, -(-max(0, most) // sharers)))
    return evolve(options, load=load if options.load is None else options.load, copies=share)


def with_corner_note(instance: Instance) -> Instance:
    """For a matrix as it was read: its corner may say that the rows are the things to share out."""
    is_matrix = instance.layout is not None and "names" in instance.layout.columns.values()
    if not is_matrix or instance.agent_noun not in ITEM_NOUNS or instance.agent_noun in (*AGENT_NOUNS, "pupil"):
        return instance
    things = plural(instance.agent_noun)
    return _noted(
        instance,
        f"the rows are {things}, and each is read as an agent; to share out the {things}, give " + Advice("transpose"),
    )


def with_shortage_note(instance: Instance, options: Options) -> Instance:
    """Point out a table whose agents outnumber what there is to give, if no option shows that to be meant."""
    n, m = instance.value_table.shape
    if instance.layout is None or options.load is not None or "load" in instance.agent_attributes:
        return instance
    own = instance.item_attributes.get("copies", {})
    common = parse_range(options.setting("copies"), Place.of_option("copies"))
    supply = sum(one.most for one in own.values()) + (m - len(own)) * common.most
    if supply >= n:
        return instance
    agent, item = instance.agent_noun, instance.item_noun
    return _noted(
        instance,
        f"{n - supply:,} of the {counted(n, agent)} must get nothing, since there {'is' if m == 1 else 'are'} only "
        f"{counted(m, item)}; to share out the {plural(agent)} instead, switch "
        + Advice("transpose")
        + f", or to give each one {item}, add "
        + Advice(load="1", copies="even"),
    )


def _noted(instance: Instance, note: str) -> Instance:
    return instance if note in instance.notes else evolve(instance, notes=(*instance.notes, note))
