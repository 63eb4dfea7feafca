"""The disaggregated convex combination formulation."""

from typing import ClassVar

from pipeline.formulations.piecewise.shared import Encoding, segment_weights
from pipeline.model.model import Model
from pipeline.model.piecewise import PiecewiseLinear


class Disaggregated(Encoding):
    """Each segment has a binary and its own weights on its two ends.

        sum chosen = on,  the two weights of a segment sum to chosen

    In: piecewise linear functions. Out: linear rows and binaries.
    Size: 3K variables, K of them binary, K + 3 rows.
    Strength: locally ideal.
    Source: Vielma (2009), formulation (73).
    """

    locally_ideal: ClassVar[bool] = True

    def rewrite(self, model: Model, curves: PiecewiseLinear, /) -> None:
        share = segment_weights(model, curves)
        chosen = model.add_binaries(curves.segment_shape)
        model.add(share == chosen)
        model.add(chosen.sum(axis=1) == curves.on)
