"""Pairs of agent and item in a table, however it lays them out."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from quantalloc.advice import Advice
from quantalloc.errors import InputError
from quantalloc.model.instance import Instance
from quantalloc.tables.columns import header_columns
from quantalloc.tables.guessing import partners
from quantalloc.tables.guessing.meanings import column_kind, rule_option
from quantalloc.tables.guessing.partners import Partners, names_in_cell, series_of
from quantalloc.tables.guessing.remarks import is_plain_remark
from quantalloc.tables.headers import (
    AGENT_NOUNS,
    ITEM_NOUNS,
    column_of,
    columns_of,
    name_in,
    normalise_word,
    tidy,
    unescape_formula,
)
from quantalloc.tables.names import Names
from quantalloc.tables.numbers import is_number, simplest_spelling
from quantalloc.tables.pairs import Pair
from quantalloc.tables.source import Source
from quantalloc.tables.table import Table
from quantalloc.tables.text import quoted
from quantalloc.wording import counted, listed, plural

_OFF = ("0", "n", "no", "false")
_ON = ("1", "-1", "y", "yes", "true")
_EMPTY_FILE_BYTES = b" \t\r\n\0,;\xef\xbb\xbf\xff\xfe"
_LONGEST_EMPTY_FILE = 1000

Note = Callable[[str], None] | None
"""Is told of columns that are not read. Without one they are expected, as in an allocation."""


def assumed_header(instance: Instance, columns: Sequence[int], nouns: Iterable[str]) -> list[str] | None:
    """The header that the instance's format implies for a side file that has none."""
    for header in instance.side_headers:
        if len(header) == len(columns) and {*nouns} == {*header} & {instance.agent_noun, instance.item_noun}:
            headings = dict(zip(columns, header, strict=True))
            return [headings.get(column, "") for column in range(columns[-1] + 1)]
    return None


def table_pairs(source: Source, instance: Instance, spare_columns: bool = False) -> Iterator[Pair]:
    """The pairs of a table: one or several to a row, a column for each agent, or a grid of marks."""
    if len(source.data) < _LONGEST_EMPTY_FILE and not source.data.strip(_EMPTY_FILE_BYTES):
        return iter(())
    return pairs_in(source.table, instance, None if spare_columns else source.note, source._is_outdated)


def pairs_in(table: Table, instance: Instance, note: Note, is_outdated: bool = False) -> Iterator[Pair]:
    agents, items = Names(instance, "agents", is_outdated), Names(instance, "items", is_outdated)
    for number, row in table.title:
        if agents.find(name_in("".join(row))) is not None and note:
            raise InputError.at(table.place.at_row(number), f"the {items.noun} is missing")
    if len(table.columns) < 2:
        raise InputError.at(table.place, f"it needs two columns, {agents.noun} and {items.noun}")
    sides = () if _is_ours(table) else ((agents, items), (items, agents))
    for owners, others in sides:
        if partners.is_grid(table, owners, others):
            return _marked(table, owners, others)
    for owners, others in sides:
        if columns := partners.named_columns(table, owners, others):
            return _by_column(table, columns, owners, others)
    table, header, layout = _layout(table, instance, agents, items, note)
    others = items if layout.owners is agents else agents
    used = [*layout.owner_columns, *layout.partner_columns]
    sign = column_of(header, ["constraint", "c"], used)
    unread = [column for column in table.columns if column not in (*used, sign)]
    if unread and layout.headed and note:
        _refuse_rules(table, unread, items)
        note(f"every row counts, whatever it says under {listed(repr(header[column]) for column in unread)}")
    return _by_row(table, layout, others, sign, note)


def _is_ours(table: Table) -> bool:
    """Whether it is headed as quantalloc writes an allocation."""
    return [normalise_word(table.header[column]) for column in table.columns] == ["agent", "item", "value"]


def _pair_columns(header: list[str], instance: Instance) -> tuple[int, int] | None:
    """The instance's own nouns settle the sides, as they must after --transpose. The usual words fill the gaps."""
    agent = column_of(header, [instance.agent_noun, "agent"])
    item = column_of(header, [instance.item_noun, "item"], [agent])
    usual = [column for column in header_columns(header)[:2] if column not in (None, agent, item)]
    if instance.item_noun in AGENT_NOUNS and instance.item_noun not in ITEM_NOUNS:
        usual.reverse()
    gaps = iter(usual)
    agent, item = (next(gaps, None) if column is None else column for column in (agent, item))
    return None if agent is None or item is None else (agent, item)


def _layout(
    table: Table, instance: Instance, agents: Names, items: Names, note: Note
) -> tuple[Table, list[str], Partners]:
    """The table to read, the header that applies to it, and its columns: by the header, the format or the cells."""
    header, first, second = table.header, *table.columns[:2]
    is_data = agents.find(name_in(header[first])) is not None and items.find(name_in(header[second])) is not None
    is_ours = _is_ours(table)
    if (found := None if is_data and not is_ours else _pair_columns(header, instance)) is not None:
        agent = agents.likeliest(table, [at for at in columns_of(header, [header[found[0]]]) if at != found[1]])
        item = items.likeliest(table, [at for at in columns_of(header, [header[found[1]]]) if at != agent])
        wide, body = table._widened(), table.head[1:]
        is_right = agents.count_in(body, agent) and (items.count_in(body, item) or not agents.count_in(body, item))
        if not is_right and not is_ours and (by_cells := partners.find_partners(wide, agents, items)):
            return wide, wide.header, by_cells
        return wide, wide.header, _by_header(wide, agent, item, agents, items, note)
    assumed = assumed_header(instance, table.columns, (agents.noun, items.noun)) or []
    if (found := _pair_columns(assumed, instance)) is not None:
        return table._without_header(), assumed, Partners(agents, [found[0]], [found[1]], headed=False)
    # A short first row looks like a title, but is data if it names somebody.
    top = next((at for at, row in table.title if agents.find(name_in(row[0])) is not None), None)
    wide = table._widened()
    layout = partners.find_partners(wide, agents, items)
    if layout is None or not layout.headed:
        return _unheaded(table._without_header(top)._widened(), layout, agents, items, note)
    if note:
        note(f"row {table.start} is taken as a header")
    return wide, wide.header, layout


def _by_header(table: Table, agent: int, item: int, agents: Names, items: Names, note: Note) -> Partners:
    def series(column: int, other: int, names: Names) -> list[int]:
        # An unheaded column may hold remarks or values.
        def has_names(at: int) -> bool:
            return any(names.find(name_in(row[at])) is not None and not is_number(row[at]) for row in table.head[1:])

        return [at for at in series_of(table.header, column) if at != other and (table.header[at] or has_names(at))]

    of_agents, of_items = series(agent, item, agents), series(item, agent, items)
    if len(of_agents) > 1 and len(of_items) > 1:
        cause = f"it has several columns of both {plural(agents.noun)} and {plural(items.noun)}; keep one of either"
        raise InputError.at(table.place.at_row(table.start), cause)
    lists_agents = any(len(names_in_cell(row[agent], agents)) > 1 for row in table.head[1:])
    if len(of_agents) > 1 or (len(of_items) == 1 and (lists_agents or item < agent)):
        return Partners(items, [item], of_agents, headed=True)
    return Partners(agents, [agent], of_items, headed=True)


def _unheaded(
    table: Table, layout: Partners | None, agents: Names, items: Names, note: Note
) -> tuple[Table, list[str], Partners]:
    first, second = table.columns[:2]
    layout = layout or Partners(agents, [first], [second], headed=False)
    if note and len(table.columns) > 1 + len(layout.partner_columns):
        raise InputError.at(
            table.place,
            f"it has {counted(len(table.columns), 'column')} and no header that names "
            f"{agents.noun} and {items.noun}; add one, or give the " + Advice("format") + " that it belongs to",
        )
    row = table.head[1]
    if layout.owners is agents and agents.find(name_in(row[first])) is items.find(name_in(row[second])) is None:
        raise InputError.at(
            table.place.at_row(table.start),
            f"{quoted(row[first])} and {quoted(row[second])} are not a known {agents.noun} and {items.noun}, in that "
            f"order; a header should say {agents.noun},{items.noun}",
        )
    return table, [], layout


def _pair(owners: Names, owner: str, partner: str, place: str, sign: str | None = None) -> Pair:
    return Pair(owner, partner, place, sign) if owners.side == "agents" else Pair(partner, owner, place, sign)


def _by_row(table: Table, layout: Partners, others: Names, sign: int | None, note: Note) -> Iterator[Pair]:
    owners, columns = layout.owners, layout.partner_columns
    shared = {owners.side: layout.owner_columns[0] + 1} | ({} if sign is None else {"sign": sign + 1})
    fields = {at: shared | {others.side: at + 1} for at in columns}
    # Where each row is meant as one pair, a row without its partner is a slip.
    needs_partner = note is not None and len(columns) == 1
    needs_partner = needs_partner and all(len(names_in_cell(row[columns[0]], others)) < 2 for row in table.head[1:])
    needs_partner = needs_partner and not (layout.headed and rule_option(table.header[columns[0]]))
    first, is_simple = layout.owner_columns[0], len(layout.owner_columns) == len(columns) == 1 and sign is None
    for number, row in table.rows(pad=True):
        if is_simple and others.find(partner := unescape_formula(row[columns[0]])) is not None:
            yield _pair(owners, unescape_formula(row[first]), partner, table.place.at_row(number, fields[columns[0]]))
            continue
        owner = " ".join(unescape_formula(row[at]) for at in layout.owner_columns)
        found = [(at, name) for at in columns for name in names_in_cell(row[at], others)]
        if not found and owners.find(owner) is None and is_plain_remark(tidy(owner), ()):
            if note:
                note(f"row {number} is left out, as a remark: {quoted(tidy(owner))}")
            continue
        if not found:
            owners.check(owner, table.place.at_row(number, shared))
            found = [(columns[0], tidy(row[columns[0]]))] * (needs_partner and not tidy(row[columns[0]]))
        for at, name in found:
            yield _pair(
                owners, owner, name, table.place.at_row(number, fields[at]), None if sign is None else tidy(row[sign])
            )


def _by_column(table: Table, columns: list[int], owners: Names, others: Names) -> Iterator[Pair]:
    for at in columns:
        owners.check(name_in(table.header[at]), table.cell(table.start, at, headed=False))
    for number, row in table.rows(pad=True):
        for at in range(columns[0], table.width):
            for name in names_in_cell(row[at], others):
                yield _pair(owners, name_in(table.header[at]), name, table.cell(number, at))


def _marked(table: Table, owners: Names, others: Names) -> Iterator[Pair]:
    first, *columns = (at for at in table.columns if table.header[at] or at == table.columns[0])
    for number, row in table.rows(pad=True):
        for at in columns:
            if (mark := normalise_word(row[at])) in partners.MARKS:
                yield _pair(owners, name_in(row[first]), name_in(table.header[at]), table.cell(number, at))
            elif mark not in partners.NO_MARKS:
                raise InputError.at(
                    table.cell(number, at), f"{quoted(row[at])} is neither a mark, such as x, nor blank"
                )


def _refuse_rules(table: Table, columns: list[int], items: Names) -> None:
    """Stop at a column which says that some rows do not count, or which names further items."""
    for column in columns:
        said = {normalise_word(simplest_spelling(row[column])) for _, row in table.rows(pad=True)} - {""}
        if said <= {*_OFF, *_ON} and (said & {*_OFF} or {"1", "-1"} <= said):
            raise InputError.at(
                table.cell(table.start, column),
                "this column seems to say which rows count; keep only those rows "
                "and delete it, or head it constraint if -1 is a conflict, 1 is forced and 0 is neither",
            )
        cells = [name_in(row[column]) for row in table.head[1:] if row[column]]
        is_label = column_kind(table.header[column]) is not None
        if cells and not is_label and all(items.find(cell) is not None and not is_number(cell) for cell in cells):
            cause = (
                f"this column names more {plural(items.noun)}; head it '{items.noun} 2' if they count too, or delete it"
            )
            raise InputError.at(table.cell(table.start, column), cause)
