"""Nonlinear terms for models that are built in Python. `recognised` later sorts them."""

from pipeline.analysis.decompose import BUILT_IN
from pipeline.model import nonlinear
from pipeline.model.affine import Affine
from pipeline.model.errors import InputError, suggest
from pipeline.model.functions import Power
from pipeline.model.model import Model


def add_function(model: Model, function: str, input: Affine) -> Affine:
    """exp, log, sqrt, sin, cos or abs of each entry."""
    if function not in BUILT_IN:
        raise InputError(f"'{function}' is not a function. {suggest(function, BUILT_IN)}")
    return nonlinear.add_function(model, BUILT_IN[function], input, name=function)


def add_power(model: Model, base: Affine, exponent: float) -> Affine:
    """Each entry to one constant power."""
    if exponent in (0, 1):
        return base * exponent + (1 - exponent)
    return nonlinear.add_function(model, Power(float(exponent)), base, name="power")
