"""The one reader of text and tables, for main files, side files, allocations and plugins' own formats."""

from quantalloc.model.pair_table import MAX_PAIRS
from quantalloc.tables.cells import Cells
from quantalloc.tables.choices import read_choices
from quantalloc.tables.columns import Columns, find_columns, has_header, header_columns, text_columns
from quantalloc.tables.headers import column_of, escape_formula, folded, is_heading, normalise_word, shielded, tidy
from quantalloc.tables.layouts import read_table
from quantalloc.tables.lists import read_list
from quantalloc.tables.matrices import names_column, read_matrix
from quantalloc.tables.nested import make_instance, read_array, read_nested
from quantalloc.tables.numbers import is_number
from quantalloc.tables.pair_tables import table_pairs
from quantalloc.tables.pairs import Pair, allocated_pairs, given_pairs
from quantalloc.tables.resizing import with_names
from quantalloc.tables.scores import BLANK, FORBIDDEN, describe_scores, parse_scores
from quantalloc.tables.settings import is_limit_column
from quantalloc.tables.source import Source
from quantalloc.tables.table import Table
from quantalloc.tables.text import decode, quoted, read_text
from quantalloc.tables.writing import write_rows

__all__ = [
    "BLANK",
    "FORBIDDEN",
    "MAX_PAIRS",
    "Cells",
    "Columns",
    "Pair",
    "Source",
    "Table",
    "allocated_pairs",
    "column_of",
    "decode",
    "describe_scores",
    "escape_formula",
    "find_columns",
    "folded",
    "given_pairs",
    "has_header",
    "header_columns",
    "is_heading",
    "is_limit_column",
    "is_number",
    "make_instance",
    "names_column",
    "normalise_word",
    "parse_scores",
    "quoted",
    "read_array",
    "read_choices",
    "read_list",
    "read_matrix",
    "read_nested",
    "read_table",
    "read_text",
    "shielded",
    "table_pairs",
    "text_columns",
    "tidy",
    "with_names",
    "write_rows",
]
