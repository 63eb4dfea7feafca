"""Finding the convex terms among a model's smooth ones, and the switches of those."""

from collections.abc import Iterator

import numpy as np

from pipeline.analysis.balls import sorted_by_switch
from pipeline.analysis.bounds import Box, domain, propagate
from pipeline.analysis.pressure import Pressure
from pipeline.analysis.switches import Switches
from pipeline.model.cones import Cones
from pipeline.model.convex import ConvexTerms, SwitchedTerms
from pipeline.model.errors import InputError
from pipeline.model.functions import Negated
from pipeline.model.model import Model
from pipeline.model.nonlinear import Univariate
from pipeline.model.quadratic import QuadraticForm, SwitchedForm
from pipeline.model.structure import Structure


def recognised(model: Model) -> Model:
    """A copy of a model that was built in Python, with its terms sorted."""
    model = model.copy()
    if recognise(model):
        raise InputError(
            "the model gains from making a norm or a quadratic form larger, so it is not convex. "
            "Write that term with add_power and add_products."
        )
    return model


def recognise(model: Model) -> list[int]:
    """Give each smooth term the most telling kind that is true of it, in place.

    Returns the columns of the norms and forms that the model would gain from making larger.
    """
    if not model.kinds & {Univariate, QuadraticForm, Cones}:
        return []
    if Cones in model.kinds:
        _rows_as_bounds(model)
    box = propagate(model)
    pressure, switches = Pressure(model, box), Switches(model)
    misused: list[int] = []
    found: list[Structure] = []
    for structure in model.structures:
        match structure:
            case Univariate():
                found += _sorted_by_curvature(structure, box, pressure, switches)
                continue
            case Cones(defines_bound=False):
                found += sorted_by_switch(structure, model, box, switches)
                continue
            case QuadraticForm(output=value) | Cones(defines_bound=True, bound=value):
                misused += value.columns[pressure.on(value)[1]].tolist()
        if type(structure) is QuadraticForm:
            switched = switches.find(structure.input)
            if (held := switched.found & (switched.rest == 0)).any():
                structure = SwitchedForm(**structure.parts(), on=switched.on * held + ~held)
        found.append(structure)
    model.structures = found
    return misused


def _rows_as_bounds(model: Model) -> None:
    """Conic files have no bounds, so only a row says that an integer is a binary."""
    rows, box, named = model.rows(), Box(model), model.named_columns()[1]
    rows = rows.take(np.diff(rows.matrix.indptr) == 1)
    box.use_rows(rows.matrix, rows.lower, rows.upper)
    is_named = np.isin(np.arange(model.width), named)
    model.lower, model.upper = np.where(
        is_named, [box.lower, box.upper], [model.lower, model.upper]
    )


def _sorted_by_curvature(
    terms: Univariate, box: Box, pressure: Pressure, switches: Switches
) -> Iterator[Structure]:
    lower, upper = domain(terms, box)
    curvature, (down, up) = terms.function.curvature(lower, upper), pressure.on(terms.output)
    convex, concave = (curvature > 0) & ~up, (curvature < 0) & ~down
    for chosen, function, sign in (
        (convex, terms.function, 1),
        (concave, Negated(terms.function), -1),
    ):
        if chosen.any():
            output = sign * terms.output
            batch = ConvexTerms(
                terms.name, output, function, terms.input, lower, upper, labels=terms.labels
            )
            yield from _sorted_by_switch(batch.take(chosen), switches)
    if not (convex | concave).all():
        yield terms.take(~(convex | concave))


def _sorted_by_switch(terms: ConvexTerms, switches: Switches) -> Iterator[Structure]:
    """While off, an input equals its constant, so the term idles at the function's value there."""
    found, on, rest, (least, greatest) = switches.find(terms.input)
    lower, upper = np.maximum(least, terms.lower), np.minimum(greatest, terms.upper)
    # The rows must confine the input by themselves, as an on/off term relies on them.
    reach = np.minimum(least, rest), np.maximum(greatest, rest)
    confined = (reach[0] >= terms.function.start) & (terms.function.curvature(*reach) > 0)
    with np.errstate(all="ignore"):
        idle = terms.function(rest)
    switched = found & confined & np.isfinite(idle) & (lower <= upper) & np.isfinite(upper - lower)
    if switched.any():
        input = terms.input - rest * (1 - on)
        parts = terms.name, terms.output, terms.function, input, lower, upper, on, idle, rest
        yield SwitchedTerms(*parts, labels=terms.labels).take(switched)
    if not switched.all():
        yield terms.take(~switched)
