"""What several piecewise linear formulations share: weights on points, and codes for segments."""

from typing import ClassVar

import numpy as np

from pipeline.formulations.base import Formulation
from pipeline.formulations.nonconvex.options import RelaxationOptions
from pipeline.model.affine import Affine, Floats, Ints
from pipeline.model.model import Model
from pipeline.model.piecewise import PiecewiseLinear
from pipeline.model.structure import Kinds


class Encoding(Formulation, RelaxationOptions):
    """A formulation of piecewise linear functions, those of a relaxation included."""

    accepts: ClassVar[Kinds] = frozenset({PiecewiseLinear})


def weigh(model: Model, curves: PiecewiseLinear, x: Floats, y: Floats) -> Affine:
    """Weights that give each input and output as a combination of the points (x, y)."""
    weights = model.add_variables(x.shape, upper=1)
    flat = weights.reshape(curves.count, -1)
    model.add(curves.input == (x.reshape(flat.shape) * flat).sum(axis=1))
    model.add(curves.output == per_output(y.reshape(*curves.output.shape, -1), flat))
    return weights


def per_output(data: Floats, variables: Affine) -> Affine:
    """For each function and output, the sum of its data times the function's variables."""
    return (variables.reshape(len(data), 1, data.shape[2]) * data).sum(axis=2)


def breakpoint_weights(model: Model, curves: PiecewiseLinear) -> Affine:
    """A weight on each breakpoint; together they are a convex combination while on."""
    weights = weigh(model, curves, curves.x, curves.y)
    model.add(weights.sum(axis=1) == curves.on)
    return weights


def segment_weights(model: Model, curves: PiecewiseLinear) -> Affine:
    """Each segment's share: the sum of its own two weights, one on either end."""
    return weigh(model, curves, curves.x[:, curves.ends], curves.y[..., curves.ends]).sum(axis=2)


def gray_codes(count: int) -> Ints:
    """The first words of the reflected Gray code, in which neighbours differ in one bit."""
    numbers = np.arange(count)
    words = numbers ^ (numbers >> 1)
    return (words[:, None] >> np.arange((count - 1).bit_length())) & 1


def zigzag_codes(count: int) -> Ints:
    """How often each bit of the Gray code has changed, up to each word."""
    return np.abs(np.diff(gray_codes(count), axis=0, prepend=0)).cumsum(axis=0)


def follow_code(model: Model, curves: PiecewiseLinear, codes: Ints, code: Affine) -> None:
    """Put weight only on the ends of the segment whose row of `codes` equals `code`.

    Each entry of the code lies between the least and the greatest that the weighted breakpoints'
    segments have. This is the convex hull when neighbouring codes differ by a unit vector.
    """
    weights = breakpoint_weights(model, curves)
    around = codes[curves.neighbours]
    model.add(weights @ around.min(axis=1) <= code)
    model.add(code <= weights @ around.max(axis=1))
