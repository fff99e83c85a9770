"""The area of a sheet. A sheet is held as the rectangle from A1 to its outermost cells, however few are filled."""

from quantalloc.errors import InputError, Place
from quantalloc.model.pair_table import MAX_CELLS

SMALL_AREA = 1_000_000
"""A sheet of up to this many cells is read, however empty it is."""
MAX_STRETCH = 10
"""A larger sheet may have this many times the area of the rows and columns that hold something."""
MAX_CELLS_PER_FILLED = 1000
"""It may also have no more than this many cells for each that is filled."""
MAX_SIDE = 1 << 24
"""Sixteen times the rows that Excel allows."""


class Extent:
    """The filled cells of one sheet, counted before any memory is spent on them. Rows and columns count from 1."""

    def __init__(self, place: Place) -> None:
        self._place = place
        self._rows: set[int] = set()
        self._columns: set[int] = set()
        self._filled = self._last_row = self._last_column = 0

    def add(self, row: int, column: int, height: int = 1, width: int = 1) -> None:
        """Count a block of filled cells, given by its last row and column."""
        if row > self._last_row or column > self._last_column:
            self._last_row, self._last_column = max(row, self._last_row), max(column, self._last_column)
            self._check_limit()
        self._filled += height * width
        self._rows.update(range(row - height + 1, row + 1))
        self._columns.update(range(column - width + 1, column + 1))

    def add_scattered(self, rows: set[int], columns: set[int], filled: int) -> None:
        """Count so many cells, which lie in these rows and columns."""
        self._rows |= rows
        self._columns |= columns
        self._filled += filled
        self._last_row, self._last_column = max(self._rows, default=0), max(self._columns, default=0)
        self._check_limit()

    def check(self) -> None:
        """Refuse a sheet that would cost far more than its cells do."""
        area = self._last_row * self._last_column
        if area <= SMALL_AREA:
            return
        if area > MAX_STRETCH * len(self._rows) * len(self._columns):
            if self._last_row / len(self._rows) >= self._last_column / len(self._columns):
                place = self._place.at_row(self._last_row)
            else:
                place = self._place.within(f"column {self._last_column}", column=self._last_column)
            raise InputError.at(
                place, f"a cell here stretches the sheet to {self._size()}, nearly all empty; delete it or move it"
            )
        if area > MAX_CELLS_PER_FILLED * self._filled:
            raise InputError.at(
                self._place,
                f"only {self._filled:,} cells of its {self._size()} are filled; write a list, with a row for each pair",
            )

    def _check_limit(self) -> None:
        # The limit is on the values, so the row and the column of names are not counted.
        rows, columns = self._last_row, self._last_column
        if (rows - 1) * (columns - 1) > MAX_CELLS:
            raise InputError.at(self._place, f"{self._size()} is over the limit of {MAX_CELLS:,} cells")
        if max(rows, columns) > MAX_SIDE:
            raise InputError.at(self._place, f"{self._size()} is over the limit of {MAX_SIDE:,} rows or columns")

    def _size(self) -> str:
        return f"{self._last_row:,} rows × {self._last_column:,} columns"
