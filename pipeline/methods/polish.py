"""From a point of a relaxation to a point of the true model, by a local solve."""

import numpy as np

from pipeline.formulations.convex.tangents import CONVEX
from pipeline.formulations.rewriting import plan_rewrites
from pipeline.methods.continuous import nonlinear_program
from pipeline.model.affine import Floats
from pipeline.model.model import Model
from pipeline.model.nonlinear import NONCONVEX
from pipeline.model.piecewise import PiecewiseLinear
from pipeline.model.quadratic import QuadraticForm
from pipeline.solvers.base import NlpAlgorithm

SMOOTH = CONVEX | NONCONVEX | {QuadraticForm}


def polish(original: Model, point: Floats, algorithm: NlpAlgorithm, seconds: float) -> Floats:
    """The integers, and the segment of each piecewise linear function, stay as they are."""
    fixed = original.with_choices_fixed(point)
    for curves in original.structures:
        if isinstance(curves, PiecewiseLinear):
            curves.hold_segments(fixed, point)
    smooth = plan_rewrites(fixed.kinds, {}, SMOOTH).apply(fixed).model
    start = np.pad(point[: original.width], (0, smooth.width - original.width))
    found = nonlinear_program(smooth, algorithm, seconds).solve(smooth.lower, smooth.upper, start)
    return found.point[: original.width]
