"""Tables as spreadsheets save them."""

import csv
import io
import re
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import numpy as np

from pipeline.formats.numbers import NUMBER
from pipeline.formats.text import read_text
from pipeline.model.affine import Floats
from pipeline.model.errors import InputError, abridged

THOUSANDS_OR_DECIMALS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")


@dataclass(frozen=True)
class Table:
    path: Path
    header: list[str] | None
    lines: list[int]
    rows: list[list[str]]
    delimiter: str

    @property
    def width(self) -> int:
        return len(self.rows[0])

    def numbers(self, column: int) -> Floats:
        name = self.header[column] if self.header else f"column {column + 1}"
        cells = zip(self.lines, self.rows, strict=True)
        return np.array([self.number(row[column], f"line {line}, {name}") for line, row in cells])

    def number(self, cell: str, where: str) -> float:
        mark = self._decimal_mark
        if mark is None and THOUSANDS_OR_DECIMALS.fullmatch(cell):
            raise InputError(
                f"{self.path}, {where}: '{cell}' may have a decimal mark or a thousands separator. "
                "Save the table with commas between columns and no thousands separators."
            )
        plain = cell.replace("\u2212", "-")
        if mark == ",":
            plain = plain.translate(str.maketrans(",.", ".,"))
        if not NUMBER.fullmatch(plain):
            found = f"'{abridged(cell)}' is not a number" if cell else "the cell is empty"
            example = "1250,5" if mark == "," else "1250.5"
            raise InputError(
                f"{self.path}, {where}: {found}. Write a plain number such as {example}."
            )
        return float(plain)

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The mark that the table's own numbers prove, if any does."""
        telling = [
            cell
            for row in self.rows
            for cell in row
            if _is_numeric(cell) and not THOUSANDS_OR_DECIMALS.fullmatch(cell)
        ]
        for mark in ".,":
            if any(mark in cell for cell in telling):
                return mark
        quoted_commas = any("," in cell for row in self.rows for cell in row)
        return None if self.delimiter == ";" or quoted_commas else "."


def read_table(path: Path, dated: bool = False) -> Table:
    """The rows from the first that holds a number. The line above them is the header.

    If the rows are `dated`, their first cell must hold a digit. So a ticker may be a number.
    """
    text = read_text(path)
    last_line = text.strip().rpartition("\n")[2]
    unquoted = re.sub(r'"[^"]*"', "", last_line)
    delimiter = next((mark for mark in "\t;|," if mark in unquoted), " ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        found = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Save it as CSV.") from None
    found = [(line, row) for line, row in found if any(row) and not row[0].startswith("# ")]
    is_data = [any(map(_is_numeric, row)) for _, row in found]
    if dated:
        digits = [bool(re.search("[0-9]", row[0])) for _, row in found]
        following = zip(pairwise([*digits, False]), is_data, strict=True)
        is_data = [first and (second or numbers) for (first, second), numbers in following]
    start = is_data.index(True) if any(is_data) else None
    if start is None:
        raise InputError(f"{path} has no rows of numbers. Save it as CSV with one record a line.")

    above = found[start - 1 : start] if start else []
    length = max(len(row) for _, row in above + found[start:])
    padded = [row + [""] * (length - len(row)) for _, row in above + found[start:]]
    used = [column for column in range(length) if any(row[column] for row in padded)]
    rows = [[row[column] for column in used] for row in padded]
    header = rows.pop(0) if above else None
    return Table(path, header, [line for line, _ in found[start:]], rows, delimiter)


def read_breakpoints(path: Path) -> tuple[Floats, Floats]:
    """The columns headed x and y, or else the only two."""
    table = read_table(path)
    names = [name.lower() for name in table.header or []]
    if names.count("x") == names.count("y") == 1 and all(names):
        return table.numbers(names.index("x")), table.numbers(names.index("y"))
    if table.width != 2:
        raise InputError(
            f"{path} has {table.width} columns. Keep two, or head every column and call the "
            "breakpoints x and y. A decimal comma needs semicolons between the columns."
        )
    return table.numbers(0), table.numbers(1)


def _is_numeric(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell.replace(",", ".").replace("\u2212", "-")))
