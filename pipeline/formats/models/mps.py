"""MPS files whose fields are separated by spaces, with CPLEX's and Gurobi's extensions."""

import math
from collections.abc import Callable, Iterator, Mapping

from pipeline.formats.models.flat import OBJECTIVE, Flat, OrderedSet
from pipeline.formats.models.words import CUT_OFF, Lines, number, split, unsupported
from pipeline.model.errors import InputError, abridged

SIDES = {"N": (-math.inf, math.inf), "L": (-math.inf, 0.0), "G": (0.0, math.inf), "E": (0.0, 0.0)}
QUADRATIC = {"QUADOBJ": True, "QSECTION": True, "QMATRIX": False, "QCMATRIX": False}
"""Whether a section lists only one triangle of its matrix."""

WITHOUT_VALUE = ("FR", "MI", "PL", "BV")


def read_mps(text: str) -> Flat:
    lines = Lines(text, "", ends_itself=True)
    with lines.located():
        reader = _Reader()
        for line in lines:
            if line.startswith("*"):
                continue
            words = line.split()
            if line[0].isspace() or reader.awaits_word:
                reader.take(words)
            elif words[0].upper() == "ENDATA":
                return reader.finish()
            else:
                reader.begin(words[0].upper(), words[1:])
        raise InputError(f"the file ends without ENDATA. {CUT_OFF}")


class _Reader:
    def __init__(self) -> None:
        self._flat = Flat()
        self._rows: dict[str, int] = {}
        self._columns: dict[str, int] = {}
        self._section, self._objective = "NAME", ""
        self._vectors: dict[str, str] = {}
        self._kinds: dict[int, str] = {}
        self._ranges: dict[int, float] = {}
        self._has_lower: set[int] = set()
        self._unbounded_integers: set[int] = set()
        self._entries: set[object] = set()
        """Those of the present column or matrix."""

        self._in_marker, self._quadratic_row = False, OBJECTIVE
        self.awaits_word = False
        self._handlers: dict[str, Callable[[list[str]], None]] = {
            "NAME": self._stray,
            "OBJSENSE": self._sense,
            "OBJNAME": self._objective_name,
            "ROWS": self._row,
            "LAZYCONS": self._row,
            "COLUMNS": self._column,
            "RHS": self._side,
            "RANGES": self._side,
            "BOUNDS": self._bound,
            "SOS": self._set,
            "INDICATORS": self._indicator,
            **dict.fromkeys(QUADRATIC, self._product),
        }

    def begin(self, section: str, words: list[str]) -> None:
        if section not in self._handlers:
            raise InputError(
                f"the section {abridged(section)} is not supported. Remove it or, if this is a "
                "line of data, indent it."
            )
        self._section, self._entries = section, set()
        self.awaits_word = section in ("OBJSENSE", "OBJNAME")
        if self.awaits_word and words:
            self.take(words)
        elif section in QUADRATIC:
            if section == "QCMATRIX" and not words:
                raise InputError("QCMATRIX names no row. Add its name.")
            self._quadratic_row = _find(self._rows, words[0], "row") if words else OBJECTIVE
        elif words and section != "NAME":
            self._stray([section, *words])

    def take(self, words: list[str]) -> None:
        self.awaits_word = False
        self._handlers[self._section](words)

    def finish(self) -> Flat:
        flat = self._flat
        if self._objective and self._objective not in self._rows:
            raise InputError(f"OBJNAME names {self._objective}, which is no free row. Correct it.")
        for row, width in self._ranges.items():
            if self._kinds[row] == "G" or (self._kinds[row] == "E" and width > 0):
                flat.row_upper[row] = flat.row_lower[row] + abs(width)
            elif self._kinds[row] != "N":
                flat.row_lower[row] = flat.row_upper[row] - abs(width)
        for column in self._unbounded_integers:
            flat.make_binary(column)
        if self._unbounded_integers:
            flat.warnings.append(
                f"integer variables without bounds, such as "
                f"{flat.names[min(self._unbounded_integers)]}, "
                "are binary in MPS. A bound PL lifts that."
            )
        return flat

    def _stray(self, words: list[str]) -> None:
        raise InputError(
            f"'{abridged(' '.join(words))}' does not fit the section {self._section}. Correct it; "
            "names cannot hold spaces."
        )

    def _sense(self, words: list[str]) -> None:
        sense = " ".join(words).upper()
        if sense not in ("MIN", "MAX", "MINIMIZE", "MAXIMIZE"):
            self._stray(words)
        self._flat.sense = "max" if sense.startswith("MAX") else "min"

    def _objective_name(self, words: list[str]) -> None:
        (self._objective,) = split(" ".join(words), 1)

    def _row(self, words: list[str]) -> None:
        if len(words) != 2 or words[0].upper() not in SIDES:
            self._stray(words)
        kind, name = words[0].upper(), words[1]
        if name in self._rows:
            raise InputError(f"two rows are named {name}. Rename one.")
        if kind == "N" and self._objective in ("", name):
            self._objective, row = name, OBJECTIVE
        else:
            row = self._flat.add_row(name, *SIDES[kind])
        self._rows[name], self._kinds[row] = row, kind

    def _column(self, words: list[str]) -> None:
        flat, name = self._flat, words[0]
        if len(words) == 3 and words[1].upper() == "'MARKER'":
            if words[2].upper() not in ("'INTORG'", "'INTEND'"):
                raise unsupported(f"the marker {abridged(words[2])}")
            self._in_marker = words[2].upper() == "'INTORG'"
            return
        if len(words) not in (3, 5):
            self._stray(words)
        if name not in self._columns:
            self._columns[name], self._entries = flat.add_column(name), set()
            if self._in_marker:
                flat.integers.add(self._columns[name])
                self._unbounded_integers.add(self._columns[name])
        elif name != flat.names[-1]:
            raise InputError(f"the entries of {name} are not together. Move them.")
        for row, value in self._pairs(words[1:]):
            flat.add_entry(row, self._columns[name], value)

    def _pairs(self, words: list[str]) -> Iterator[tuple[int, float]]:
        for name, value in zip(words[::2], words[1::2], strict=True):
            self._once(name, name)
            yield _find(self._rows, name, "row"), number(value, self._section != "COLUMNS")

    def _once(self, entry: object, name: str) -> None:
        if entry in self._entries:
            raise InputError(f"the entry for {name} is given twice. Keep one.")
        self._entries.add(entry)

    def _one_vector(self, name: str) -> None:
        if self._vectors.setdefault(self._section, name) != name:
            raise unsupported(f"a second vector, {abridged(name)}, in {self._section}")

    def _side(self, words: list[str]) -> None:
        flat = self._flat
        if len(words) not in (2, 3, 4, 5):
            self._stray(words)
        if len(words) % 2:
            self._one_vector(words.pop(0))
        for row, value in self._pairs(words):
            if self._section == "RANGES":
                self._ranges[row] = value
            elif row == OBJECTIVE:
                flat.constants[row] = -value
            else:
                flat.row_lower[row] = value if self._kinds[row] in "GE" else -math.inf
                flat.row_upper[row] = value if self._kinds[row] in "LE" else math.inf

    def _bound(self, words: list[str]) -> None:
        flat, kind, rest = self._flat, words[0].upper(), words[1:]
        if not 1 <= len(rest) <= 3 or (len(rest) == 1 and kind not in WITHOUT_VALUE):
            self._stray(words)
        if len(rest) == 3 or (
            len(rest) == 2 and kind in WITHOUT_VALUE and rest[1] in self._columns
        ):
            self._one_vector(rest.pop(0))
        column = _find(self._columns, rest[0], "variable")
        value = 0.0 if kind in WITHOUT_VALUE else number(rest[1], infinite=True)
        changes = {
            **dict.fromkeys(("UP", "UI", "SC", "SI"), (None, value)),
            **dict.fromkeys(("LO", "LI"), (value, None)),
            "FX": (value, value),
            "FR": (-math.inf, math.inf),
            "MI": (-math.inf, None),
            "PL": (None, math.inf),
            "BV": (0.0, 1.0),
        }
        if kind not in changes:
            raise unsupported(f"the bound type {abridged(kind)}")
        lower, upper = changes[kind]
        if lower is not None:
            flat.lower[column] = lower
            self._has_lower.add(column)
        if upper is not None:
            flat.upper[column] = upper
        if kind in ("UP", "UI") and value < 0 and column not in self._has_lower:
            flat.lower[column] = -math.inf
            flat.warnings.append(f"{rest[0]} has a negative upper bound, so it has no lower one.")
        self._unbounded_integers.discard(column)
        if kind in ("UI", "LI", "BV", "SI"):
            flat.integers.add(column)
        if kind in ("SC", "SI"):
            flat.semicontinuous.add(column)

    def _set(self, words: list[str]) -> None:
        sets = self._flat.sets
        if words[0].upper() in ("S1", "S2") and words[0] not in self._columns:
            names = [word for word in words[1:] if word != "SOS"]
            sets.append(
                OrderedSet(names[0] if names else f"sos{len(sets)}", int(words[0][1]), [], [])
            )
            return
        if ":" in words[-1]:
            words = [*words[:-1], *words[-1].rsplit(":", 1)]
        if not sets or len(words) not in (2, 3):
            self._stray(words)
        sets[-1].columns.append(_find(self._columns, words[-2], "variable"))
        sets[-1].weights.append(number(words[-1]))

    def _indicator(self, words: list[str]) -> None:
        if (
            len(words) != 4
            or words[0].upper() != "IF"
            or words[3] not in ("0", "1")
            or words[1] == self._objective
        ):
            self._stray(words)
        self._once(words[1], words[1])
        switch = _find(self._columns, words[2], "variable"), words[3] == "1"
        self._flat.indicators[_find(self._rows, words[1], "row")] = switch

    def _product(self, words: list[str]) -> None:
        """All but QCMATRIX hold twice the quadratic's matrix."""
        if len(words) != 3:
            self._stray(words)
        left, right = (_find(self._columns, name, "variable") for name in words[:2])
        triangle = QUADRATIC[self._section]
        self._once(frozenset((left, right)) if triangle else (left, right), " and ".join(words[:2]))
        is_whole = self._section == "QCMATRIX" or (triangle and left != right)
        value = number(words[2]) * (1 if is_whole else 0.5)
        self._flat.products[self._quadratic_row].append((left, right, value))


def _find(known: Mapping[str, int], name: str, what: str) -> int:
    if name not in known:
        raise InputError(f"there is no {what} {abridged(name)}. Declare it, or correct the name.")
    return known[name]
