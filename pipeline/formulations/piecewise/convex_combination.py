"""The convex combination formulation, or lambda method."""

import numpy as np
from scipy import sparse

from pipeline.formulations.piecewise.shared import Encoding, breakpoint_weights
from pipeline.model.model import Model
from pipeline.model.piecewise import PiecewiseLinear


class ConvexCombination(Encoding):
    """A binary picks one segment, and only its two breakpoints may carry weight.

        sum chosen = on,  weight of a breakpoint <= sum of chosen over the segments at it

    In: piecewise linear functions. Out: linear rows and binaries.
    Size: 2K + 1 variables, K of them binary, K + 5 rows.
    Strength: sharp, but not locally ideal.
    Source: Vielma (2009), formulation (75).
    """

    def rewrite(self, model: Model, curves: PiecewiseLinear, /) -> None:
        weights = breakpoint_weights(model, curves)
        chosen = model.add_binaries(curves.segment_shape)
        segment = np.arange(curves.segments).repeat(2)
        touches = sparse.csr_array((np.ones(segment.size), (segment, curves.ends.ravel()))) > 0
        model.add(chosen.sum(axis=1) == curves.on)
        model.add(weights <= chosen @ touches)
