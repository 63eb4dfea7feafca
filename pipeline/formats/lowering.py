"""From expression trees to a model's linear rows and structures."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from pipeline.model.affine import Affine, Floats
from pipeline.model.errors import InputError, abridged, suggest
from pipeline.model.expressions import Call, Expression, Number, Power, Product, Sum, Symbol
from pipeline.model.model import Model
from pipeline.model.piecewise import add_piecewise

BUILT_IN: dict[str, Callable[[float], float]] = {
    "exp": math.exp,
    "log": math.log,
    "sqrt": math.sqrt,
    "sin": math.sin,
    "cos": math.cos,
    "abs": abs,
}


@dataclass
class Linear:
    """One affine expression while it is collected: a sparse matrix per term would be slow."""

    coefficients: dict[int, float] = field(default_factory=lambda: defaultdict(float))
    constant: float = 0.0

    def add(self, other: "Linear", factor: float = 1.0) -> "Linear":
        for column, coefficient in other.coefficients.items():
            self.coefficients[column] += factor * coefficient
        self.constant += factor * other.constant
        return self


def as_affine(forms: Sequence[Linear]) -> Affine:
    columns = [column for form in forms for column in form.coefficients]
    values = [value for form in forms for value in form.coefficients.values()]
    starts = np.cumsum([0] + [len(form.coefficients) for form in forms])
    matrix = sparse.csr_array(
        (np.array(values, dtype=float), np.array(columns, dtype=np.int32), starts),
        shape=(len(forms), max(columns, default=-1) + 1),
    )
    matrix.eliminate_zeros()
    return Affine(matrix, [form.constant for form in forms])


class Lowering:
    """Turns trees into affine forms, adding a structure to the model for each distinct call."""

    def __init__(
        self,
        model: Model,
        columns: Mapping[str, int],
        functions: Mapping[str, tuple[Floats, Floats]],
    ) -> None:
        self._model = model
        self._columns = columns
        self._functions = functions
        self._calls: dict[Call, Linear] = {}

    def lower(self, expression: Expression) -> Linear:
        match expression:
            case Number(value):
                return Linear(constant=value)
            case Symbol(name):
                if name not in self._columns:
                    raise InputError(f"'{name}' is not a variable. {suggest(name, self._columns)}")
                return Linear({self._columns[name]: 1.0})
            case Sum(terms):
                total = Linear()
                for sign, term in terms:
                    total.add(self.lower(term), sign)
                return total
            case Product():
                return self._product(expression)
            case Power(base, exponent):
                operands = self.lower(base), self.lower(exponent)
                if not operands[1].coefficients and operands[1].constant == 1:
                    return operands[0]
                return _constant(expression, math.pow, *operands)
            case Call():
                if expression not in self._calls:
                    self._calls[expression] = self._call(expression)
                return self._calls[expression]

    def _product(self, product: Product) -> Linear:
        factor, varying = 1.0, []
        for exponent, part in product.factors:
            form = self.lower(part)
            if form.coefficients and exponent > 0:
                varying.append(form)
            else:
                factor *= _constant(product, math.pow, form, Linear(constant=exponent)).constant
        if len(varying) > 1:
            raise _nonlinear(product)
        return Linear().add(varying[0], factor) if varying else Linear(constant=factor)

    def _call(self, call: Call) -> Linear:
        name = call.function
        if name not in self._functions and name not in BUILT_IN:
            known = [*self._functions, *BUILT_IN]
            raise InputError(f"'{name}' is not a function. {suggest(name, known)}")
        if len(call.arguments) != 1:
            raise InputError(f"{call}: {name} takes one argument. A switch is written on=z.")
        argument = self.lower(call.arguments[0])
        if name in BUILT_IN:
            if call.on:
                raise _nonlinear(call)
            return _constant(call, BUILT_IN[name], argument)

        x, y = self._functions[name]
        input = as_affine([argument])
        on = as_affine([self._switch(call.on)]) if call.on else 1.0
        self._warn_if_confined(call, input, x)
        output = add_piecewise(self._model, input, x, y, on=on, name=abridged(str(call)))
        return Linear({int(output.columns[0]): float(output.matrix.data[0])})

    def _switch(self, on: Expression) -> Linear:
        form, model = self.lower(on), self._model
        least, greatest = as_affine([form]).interval(model.lower, model.upper)
        whole = all(
            float(value).is_integer() for value in (*form.coefficients.values(), form.constant)
        )
        if not (
            whole and model.integer[list(form.coefficients)].all() and least >= 0 and greatest <= 1
        ):
            raise InputError(
                f"on={on} can be other than 0 or 1. Use a binary variable z, or 1 - z."
            )
        return form

    def _warn_if_confined(self, call: Call, input: Affine, x: Floats) -> None:
        least, greatest = (
            float(end[0]) for end in input.interval(self._model.lower, self._model.upper)
        )
        first, last = float(x[0]), float(x[-1])
        if least < (min(first, 0) if call.on else first) or greatest > last:
            self._model.warnings.append(
                f"{abridged(str(call.arguments[0]))} is confined to [{first:g}, {last:g}]"
                f"{' while on' if call.on else ''}, where the function {call.function} is defined."
            )


def _constant(term: Expression, function: Callable[..., float], *operands: Linear) -> Linear:
    if any(operand.coefficients for operand in operands):
        raise _nonlinear(term)
    try:
        return Linear(constant=function(*(operand.constant for operand in operands)))
    except (ValueError, OverflowError):
        raise InputError(
            f"{abridged(str(term))} has no finite value. Correct its numbers."
        ) from None


def _nonlinear(term: Expression) -> InputError:
    return InputError(
        f"{abridged(str(term))} is neither linear nor piecewise linear. "
        "Give it as breakpoints under 'functions'."
    )
