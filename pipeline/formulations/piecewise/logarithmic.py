"""The logarithmic formulation."""

from typing import ClassVar

from pipeline.formulations.piecewise.shared import Encoding, breakpoint_weights, gray_codes
from pipeline.model.model import Model
from pipeline.model.piecewise import PiecewiseLinear


class Logarithmic(Encoding):
    """Binaries spell the Gray code of the segment. For each bit,

        weights of the breakpoints whose segments all have a 1 <= bit
        weights of the breakpoints whose segments all have a 0 <= on - bit

    A word that no segment has leaves no breakpoint free, so K need not be a power of two.

    In: piecewise linear functions. Out: linear rows and binaries.
    Size: K + 1 + b variables, b of them binary, 2b + 3 rows.
    Strength: locally ideal.
    Source: Vielma (2009), formulation (77).
    """

    locally_ideal: ClassVar[bool] = True

    def rewrite(self, model: Model, curves: PiecewiseLinear, /) -> None:
        weights = breakpoint_weights(model, curves)
        around = gray_codes(curves.segments)[curves.neighbours]
        bits = model.add_binaries((curves.count, around.shape[2]))
        model.add(weights @ around.all(axis=1) <= bits)
        model.add(weights @ ~around.any(axis=1) <= curves.on[:, None] - bits)
