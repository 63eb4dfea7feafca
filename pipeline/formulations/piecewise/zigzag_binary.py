"""The zig-zag formulation with binaries."""

from typing import ClassVar

import numpy as np

from pipeline.formulations.piecewise.shared import Encoding, follow_code, zigzag_codes
from pipeline.model.model import Model
from pipeline.model.piecewise import PiecewiseLinear


class ZigzagBinary(Encoding):
    """The zig-zag counts, written in the binary digits of the segment's number.

        count[k] = bit[k] + sum over l > k of 2^(l - k - 1) * bit[l]

    The change of variables is unimodular, so the strength is that of the integer form.

    In: piecewise linear functions. Out: linear rows and binaries.
    Size: K + 1 + b variables, b of them binary, 2b + 3 rows.
    Strength: locally ideal.
    Source: Huchette and Vielma (2017), ZZB.
    """

    locally_ideal: ClassVar[bool] = True

    def rewrite(self, model: Model, curves: PiecewiseLinear, /) -> None:
        codes = zigzag_codes(curves.segments)
        places = np.arange(codes.shape[1])
        bits = model.add_binaries((curves.count, len(places)))
        # Segment 2^l has only bit l set, so its code is what that bit adds to the counts.
        follow_code(model, curves, codes, bits @ codes[1 << places])
