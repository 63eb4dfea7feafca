"""The multiple choice formulation."""

from typing import ClassVar

import numpy as np

from pipeline.formulations.piecewise.shared import Encoding, per_output
from pipeline.model.model import Model
from pipeline.model.piecewise import PiecewiseLinear


class MultipleChoice(Encoding):
    """Each segment has a binary and its own copy of the input, which is zero unless it is chosen.

        sum chosen = on,  start * chosen <= copy <= end * chosen
        input = sum copy,  output = sum (slope * copy + intercept * chosen)

    In: piecewise linear functions. Out: linear rows and binaries.
    Size: 2K variables, K of them binary, 2K + 3 rows.
    Strength: locally ideal.
    Source: Vielma (2009), formulation (78).
    """

    locally_ideal: ClassVar[bool] = True

    def rewrite(self, model: Model, curves: PiecewiseLinear, /) -> None:
        start, end = curves.x[:, curves.ends[:, 0]], curves.x[:, curves.ends[:, 1]]
        slope = curves.rises / np.where(curves.widths > 0, curves.widths, np.inf)[:, None]
        height = curves.y[..., curves.ends[:, 0]]
        intercept = height - slope * start[:, None]
        intercept[np.abs(intercept) <= 1e-14 * np.abs(height)] = 0  # rounding, not data
        chosen = model.add_binaries(curves.segment_shape)
        copies = model.add_variables(
            curves.segment_shape, lower=np.minimum(start, 0), upper=np.maximum(end, 0)
        )
        model.add(chosen.sum(axis=1) == curves.on)
        model.add(start * chosen <= copies)
        model.add(copies <= end * chosen)
        model.add(curves.input == copies.sum(axis=1))
        model.add(curves.output == per_output(slope, copies) + per_output(intercept, chosen))
