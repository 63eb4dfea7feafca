"""The disaggregated convex combination formulation with logarithmically many binaries."""

from typing import ClassVar

from pipeline.formulations.piecewise.shared import Encoding, gray_codes, segment_weights
from pipeline.model.model import Model
from pipeline.model.piecewise import PiecewiseLinear


class DisaggregatedLogarithmic(Encoding):
    """Each segment has its own weights, and binaries spell the code of the one in use.

        sum shares = on,  shares with a 1 <= bit,  shares with a 0 <= on - bit

    The source's worked example leaves out the first row, without which all shares can be zero.

    In: piecewise linear functions. Out: linear rows and binaries.
    Size: 2K + b variables, b of them binary, 2b + 3 rows.
    Strength: locally ideal.
    Source: Vielma (2009), formulation (74).
    """

    locally_ideal: ClassVar[bool] = True

    def rewrite(self, model: Model, curves: PiecewiseLinear, /) -> None:
        share = segment_weights(model, curves)
        codes = gray_codes(curves.segments)
        bits = model.add_binaries((curves.count, codes.shape[1]))
        model.add(share.sum(axis=1) == curves.on)
        model.add(share @ codes <= bits)
        model.add(share @ (1 - codes) <= curves.on[:, None] - bits)
