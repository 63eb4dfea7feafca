"""The incremental formulation, or delta method."""

from typing import ClassVar

from pipeline.formulations.piecewise.shared import Encoding, per_output
from pipeline.model.model import Model
from pipeline.model.piecewise import PiecewiseLinear


class Incremental(Encoding):
    """Segments fill from the left, and a binary says that the next one is reached.

        on >= fill[0] >= reached[0] >= fill[1] >= ...
        (input, output) = first breakpoint * on + sum fill * (width, rise) + sum reached * (0, jump)

    In: piecewise linear functions. Out: linear rows and binaries.
    Size: 2K - 1 variables, K - 1 of them binary, 2K rows; an indicator adds one row.
    Strength: locally ideal.
    Source: Vielma (2009), formulations (79) and (95).
    """

    locally_ideal: ClassVar[bool] = True

    def rewrite(self, model: Model, curves: PiecewiseLinear, /) -> None:
        fill = model.add_variables(curves.segment_shape, upper=1)
        reached = model.add_binaries((curves.count, curves.segments - 1))
        model.add(fill[curves.switchable, 0] <= curves.on[curves.switchable])
        model.add(fill[:, 1:] <= reached)
        model.add(reached <= fill[:, :-1])
        run = (curves.widths * fill).sum(axis=1)
        climb = per_output(curves.rises, fill) + per_output(curves.jumps, reached)
        model.add(curves.input == curves.x[:, 0] * curves.on + run)
        model.add(curves.output == curves.y[..., 0] * curves.on[:, None] + climb)
