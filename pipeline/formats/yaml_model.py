"""A user's own model in YAML."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AllowInfNan, BeforeValidator, model_validator

from pipeline.analysis.algebraic import Algebraic, Row
from pipeline.analysis.decompose import BUILT_IN
from pipeline.formats.algebra import NAME, parse_constraint, parse_expression
from pipeline.formats.tables import read_breakpoints
from pipeline.formats.yaml_file import read_yaml
from pipeline.model.affine import Floats
from pipeline.model.errors import InputError, abridged, located
from pipeline.model.model import Model, Sense
from pipeline.model.options import Options
from pipeline.model.piecewise import ordered_breakpoints


def _spelled_out(value: object) -> object:
    words = ("inf", "infinity", "nan")
    return float(value) if isinstance(value, str) and value.lower().lstrip("+-") in words else value


Real = Annotated[float, AllowInfNan(), BeforeValidator(_spelled_out)]


class VariableEntry(Options):
    type: Literal["continuous", "integer", "binary"] = "continuous"
    lower: Real | None = None
    upper: Real | None = None

    @property
    def bounds(self) -> tuple[float, float]:
        least, greatest = (0.0, 1.0) if self.type == "binary" else (-np.inf, np.inf)
        lower = least if self.lower is None else max(self.lower, least)
        upper = greatest if self.upper is None else min(self.upper, greatest)
        return lower, upper

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        lower, upper = self.bounds
        if not (lower <= upper and lower < np.inf and upper > -np.inf):
            raise ValueError(f"no value lies between {lower:g} and {upper:g}; correct the bounds.")
        return self


class FunctionEntry(Options):
    x: list[Real] | None = None
    y: list[Real] | None = None
    file: str | None = None

    def breakpoints(self, name: str, folder: Path) -> tuple[Floats, Floats]:
        if self.file is not None and self.x is None and self.y is None:
            x, y = read_breakpoints(folder / self.file)
        elif self.file is None and self.x is not None and self.y is not None:
            x, y = np.array(self.x), np.array(self.y)
        else:
            raise InputError(f"function {name} needs either both x and y, or a file.")
        x, y = ordered_breakpoints(x[None], y[None], name)
        return x[0], y[0]


class Document(Options):
    variables: dict[str, Any]
    functions: dict[str, Any] | None = None
    minimize: Any = None
    maximize: Any = None
    constraints: Any = None

    @model_validator(mode="after")
    def _is_a_model(self) -> Self:
        if not self.variables:
            raise ValueError("there are no variables; list them under 'variables'.")
        if (self.minimize is None) == (self.maximize is None):
            raise ValueError("give exactly one of 'minimize' and 'maximize'.")
        if not isinstance(self.constraints, dict | list | None):
            raise ValueError("'constraints' must be a list, or a mapping from names.")
        for name in (*self.variables, *(self.functions or {})):
            if not NAME.fullmatch(name):
                raise ValueError(
                    f"'{name}' cannot be a name. Use letters, digits and _, as in x_1."
                )
        for name in BUILT_IN.keys() & (self.functions or {}).keys():
            raise ValueError(f"the function {name} is built in. Give yours another name.")
        return self


def read_yaml_model(path: Path) -> Model:
    content = read_yaml(path)
    with located(path):
        document = Document.parse(content)
        model = Model()
        _add_variables(model, document.variables)
        functions = {
            name: FunctionEntry.parse(entry, f"functions.{name}").breakpoints(name, path.parent)
            for name, entry in (document.functions or {}).items()
        }
        sense: Sense = "min" if document.maximize is None else "max"
        key = f"{sense}imize"
        with located(key):
            objective = parse_expression(_text(getattr(document, key)))
        rows = _rows(document.constraints or {})
        return Algebraic(model, functions, sense, objective, rows).build()


def _add_variables(model: Model, entries: dict[str, Any]) -> None:
    variables = [
        VariableEntry.parse({} if entry is None else entry, f"variables.{name}")
        for name, entry in entries.items()
    ]
    lower, upper = np.array([variable.bounds for variable in variables]).T
    integer = [variable.type != "continuous" for variable in variables]
    labels = [list(entries)]
    model.add_variables(len(variables), lower=lower, upper=upper, integer=integer, labels=labels)


def _rows(entries: dict[str, Any] | list[Any]) -> list[Row]:
    rows = []
    for name, text in entries.items() if isinstance(entries, dict) else enumerate(entries, start=1):
        with located(f"constraint {name}"):
            rows += [Row(str(name), *relation) for relation in parse_constraint(_text(text))]
    return rows


def _text(entry: object) -> str:
    if isinstance(entry, bool) or not isinstance(entry, str | int | float):
        raise InputError(f"{abridged(repr(entry))} is not an expression. Write one, as in x + 2*y.")
    return str(entry)
