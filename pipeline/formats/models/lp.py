"""LP files in CPLEX's format, with Gurobi's brackets in names."""

import math
import re
from array import array
from collections.abc import Callable

from pipeline.formats.models.flat import OBJECTIVE, Flat, OrderedSet
from pipeline.formats.models.words import CUT_OFF, Lines, number, unsupported
from pipeline.formats.numbers import UNSIGNED
from pipeline.model.errors import InputError, abridged

SECTIONS = {
    "min": r"min(?:imi[sz]e|imum)?",
    "max": r"max(?:imi[sz]e|imum)?",
    "rows": r"subject\s+to|such\s+that|s\.t\.|st\.?|lazy\s+constraints",
    "other": r"general\s+constraints|gen\s?cons|user\s+cuts|pwl(?:obj)?|scenario",
    "bounds": r"bounds?",
    "integers": r"gen(?:erals?)?|integers?",
    "binaries": r"bin(?:ary|aries)?",
    "semis": r"semi-continuous|semis?",
    "sets": r"sos",
    "end": r"end",
}
KEYWORDS = "|".join(f"(?P<{section}>{words})" for section, words in SECTIONS.items())
HEADING = re.compile(rf"\s*(?:{KEYWORDS})(?!\S)(?!\s*[:<>=])", re.IGNORECASE)
LETTER = r"[^\s+\-*^<>=:\[\]]"
NAME = rf"{LETTER}+(?:\[[^\s\[\]^*]*\]{LETTER}*)*"
TOKEN = re.compile(rf"{UNSIGNED}|<?->|=[<>]|[<>=]=?|::|[-+*^:\[\]/]|{NAME}")
RELATIONS = {"<": 1, "<=": 1, "=<": 1, ">": -1, ">=": -1, "=>": -1, "=": 0, "==": 0}
SIGNS = {"+": 1.0, "-": -1.0}
INFINITY = ("inf", "infinity")
NOT_A_NAME = frozenset("0123456789.+-*^<>=:[]/")
END = "="
"""Stands beyond a section's last token, where it starts no name and no number."""


def read_lp(text: str) -> Flat:
    lines, reader = Lines(text, "\\", ends_itself=True), _Reader()
    section = ""
    for line in lines:
        if heading := HEADING.match(line):
            reader.parse(section)
            with lines.located():
                section, line = _next_section(section, heading), line[heading.end() :]
            if section == "end":
                return reader.finish()
        elif not section:
            break
        reader.add(TOKEN.findall(line), lines.number)
    if not section:
        raise InputError(
            f"line {lines.number}: an LP file starts with Minimize or Maximize. Write it in "
            "CPLEX's format; lp_solve's is not read."
        )
    raise InputError(f"line {lines.number}: the file ends without End. {CUT_OFF}")


def _next_section(present: str, heading: re.Match[str]) -> str:
    section = str(heading.lastgroup)
    if section == "other":
        raise unsupported(f"the section {heading[0].strip()}")
    if (section in ("min", "max")) == bool(present):
        raise InputError("an LP file starts with its one objective. Correct the order.")
    return section


class _Reader:
    """Collects the tokens of a section, and then parses them."""

    def __init__(self) -> None:
        self._flat = Flat()
        self._columns: dict[str, int] = {}
        self._binaries: list[int] = []
        self._tokens: list[str] = []
        self._lines = array("i")
        self._at = self._count = 0

    def add(self, tokens: list[str], line: int) -> None:
        self._tokens += tokens
        self._lines.extend([line] * len(tokens))

    def parse(self, section: str) -> None:
        flat, self._count = self._flat, len(self._tokens)
        self._tokens += [END] * 5
        if section == "max":
            flat.sense = "max"
        entries: dict[str, Callable[[], object]] = {
            "min": self._objective,
            "max": self._objective,
            "rows": self._row,
            "bounds": self._bound,
            "integers": lambda: flat.integers.add(self._variable()),
            "binaries": lambda: self._binaries.append(self._variable()),
            "semis": lambda: flat.semicontinuous.add(self._variable()),
            "sets": self._set,
        }
        try:
            while self._at < self._count:
                entries[section]()
        except InputError as error:
            raise InputError(
                f"line {self._lines[min(self._at, self._count - 1)]}: {error}"
            ) from None
        self._tokens, self._lines, self._at = [], array("i"), 0

    def finish(self) -> Flat:
        for column in self._binaries:
            self._flat.make_binary(column)
        return self._flat

    def _peek(self, ahead: int = 0) -> str:
        return self._tokens[self._at + ahead]

    def _skip(self, token: str) -> bool:
        found = self._tokens[self._at] == token
        self._at += found
        return found

    def _expected(self, what: str) -> InputError:
        found = f"'{abridged(self._peek())}'" if self._at < self._count else "the section's end"
        return InputError(f"{found} stands where {what} should. Correct it.")

    def _variable(self) -> int:
        name = self._tokens[self._at]
        if (column := self._columns.get(name)) is None:
            if name[0] in NOT_A_NAME:
                raise self._expected("a variable")
            column = self._columns[name] = self._flat.add_column(name)
        self._at += 1
        return column

    def _is_number(self, ahead: int = 0) -> bool:
        return self._peek(ahead)[0] in "0123456789." or self._peek(ahead).lower() in INFINITY

    def _sign(self) -> float:
        sign = 1.0
        while (token := self._tokens[self._at]) in SIGNS:
            sign, self._at = sign * SIGNS[token], self._at + 1
        return sign

    def _number(self) -> float:
        sign = self._sign()
        if not self._is_number():
            raise self._expected("a number")
        value, self._at = number(self._peek(), infinite=True), self._at + 1
        return sign * value

    def _relation(self) -> int:
        if self._peek() not in RELATIONS or self._at >= self._count:
            raise self._expected("+, -, <=, >= or =")
        self._at += 1
        return RELATIONS[self._peek(-1)]

    def _label(self) -> str | None:
        if self._peek(1) != ":":
            return None
        self._at += 2
        return self._peek(-2)

    def _terms(self, row: int) -> None:
        flat, tokens = self._flat, self._tokens
        while tokens[self._at] not in RELATIONS:
            value = self._sign()
            if self._skip("["):
                self._products(row, value)
            elif tokens[self._at][0] not in "0123456789.":
                flat.add_entry(row, self._variable(), value)
            else:
                value *= number(tokens[self._at])
                self._at += 1
                if tokens[self._at][0] in NOT_A_NAME:
                    flat.constants[row] += value
                else:
                    flat.add_entry(row, self._variable(), value)
            if tokens[self._at] not in SIGNS:
                return

    def _products(self, row: int, factor: float) -> None:
        terms: list[tuple[int, int, float]] = []
        while not self._skip("]"):
            if terms and self._peek() not in SIGNS:
                raise self._expected("+, - or ]")
            value = self._sign() * (self._number() if self._is_number() else 1.0)
            left = right = self._variable()
            if self._skip("*") or self._peek()[0] not in NOT_A_NAME:
                right = self._variable()
            elif not (self._skip("^") and self._skip("2")):
                raise self._expected("a square or a product of two")
            terms.append((left, right, value))
        if self._skip("/"):
            if not self._skip("2"):
                raise self._expected("2")
            factor /= 2
        elif row == OBJECTIVE:
            raise self._expected("the / 2 of a quadratic objective")
        self._flat.products[row] += [(left, right, factor * value) for left, right, value in terms]

    def _objective(self) -> None:
        self._label()
        self._terms(OBJECTIVE)
        if self._at < self._count:
            raise self._expected("+, - or Subject To")

    def _limit(
        self, lower: list[float], upper: list[float], at: int, relation: int, value: float
    ) -> None:
        if relation >= 0:
            upper[at] = value
        if relation <= 0:
            lower[at] = value

    def _row(self) -> None:
        flat = self._flat
        row = flat.add_row(self._label() or f"c{len(flat.row_names)}")
        if self._peek(3) == "<->":
            raise unsupported("an equivalence (<->)")
        if self._peek(3) == "->":
            if self._peek(1) != "=" or self._peek(2) not in ("0", "1"):
                raise self._expected("a switch such as z = 1")
            switch, self._at = self._variable(), self._at + 3
            flat.indicators[row] = switch, self._peek(-2) == "1"
        signed, first = self._peek() in SIGNS, None
        after = self._at + signed + 2
        # Two relations make a range. After only one, the number is a constant on the left.
        if (
            self._is_number(signed)
            and self._peek(signed + 1) in RELATIONS
            and self._is_range(after)
        ):
            first = self._number(), -self._relation()
        self._terms(row)
        relation = self._relation()
        self._limit(flat.row_lower, flat.row_upper, row, relation, self._number())
        if first:
            if first[1] * relation >= 0:
                raise InputError("a range needs <= on both sides, or >= on both. Correct it.")
            self._limit(flat.row_lower, flat.row_upper, row, first[1], first[0])
        if self._at < self._count and self._lines[self._at] == self._lines[self._at - 1]:
            raise self._expected("the line's end, after the number on the right,")

    def _is_range(self, after: int) -> bool:
        """Whether more than a number follows on the line of a row's first relation."""
        last = after + (self._tokens[after] in SIGNS)
        return last < self._count and (
            self._tokens[last][0] not in "0123456789."
            or (last + 1 < self._count and self._lines[last + 1] == self._lines[last])
        )

    def _bound(self) -> None:
        flat, first = self._flat, None
        if self._peek() in SIGNS or self._is_number():
            first = self._number(), -self._relation()
        column = self._variable()
        if first:
            self._limit(flat.lower, flat.upper, column, first[1], first[0])
        if not first and self._peek().lower() == "free":
            flat.lower[column], flat.upper[column], self._at = -math.inf, math.inf, self._at + 1
        elif not first or (self._peek() in RELATIONS and self._at < self._count):
            self._limit(flat.lower, flat.upper, column, self._relation(), self._number())

    def _set(self) -> None:
        sets = self._flat.sets
        name = self._label() if self._peek(3) == "::" and not self._is_number(2) else None
        if self._peek(1) == "::":
            if self._peek().upper() not in ("S1", "S2"):
                raise self._expected("S1 or S2")
            sets.append(OrderedSet(name or f"sos{len(sets)}", int(self._peek()[1]), [], []))
            self._at += 2
        elif sets and self._peek(1) == ":":
            sets[-1].columns.append(self._variable())
            self._at += 1
            sets[-1].weights.append(self._number())
        else:
            raise self._expected("S1::, S2:: or a member such as x:1")
