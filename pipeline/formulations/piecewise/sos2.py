"""The SOS2 formulation."""

from typing import ClassVar

import numpy as np

from pipeline.formulations.piecewise.shared import Encoding, breakpoint_weights
from pipeline.model.affine import concatenate
from pipeline.model.model import Model
from pipeline.model.piecewise import PiecewiseLinear
from pipeline.model.sos import Sos2, add_sos2
from pipeline.model.structure import Kinds


class Sos2Weights(Encoding):
    """Weights on the breakpoints, with adjacency left to the solver's branching.

        (input, output) = sum weights * (x, y),  sum weights = on,  weights are SOS2

    A weight fixed at zero stands between the two points of a jump. The source only repeats the
    breakpoint, which would allow every value in between once the output is an equality.

    In: piecewise linear functions. Out: linear rows and SOS2 sets.
    Size: K + 1 variables, no integers, 3 rows.
    Strength: locally ideal.
    Source: Vielma (2009), section 4.5.1.
    """

    emits: ClassVar[Kinds] = frozenset({Sos2})
    locally_ideal: ClassVar[bool] = True

    def rewrite(self, model: Model, curves: PiecewiseLinear, /) -> None:
        weights = breakpoint_weights(model, curves)
        jumps = np.flatnonzero(np.diff(curves.x[0]) == 0)
        spacers = model.add_variables((curves.count, len(jumps)), upper=0)
        positions = np.concatenate([np.arange(weights.shape[1]), jumps + 0.5])
        add_sos2(model, concatenate([weights, spacers], axis=1), positions, name=curves.name)
