"""Indicator constraints for a solver that has none."""

from typing import ClassVar

import numpy as np

from pipeline.analysis.bounds import propagate
from pipeline.formulations.base import Formulation
from pipeline.model.errors import Unsupported
from pipeline.model.indicators import Indicators
from pipeline.model.model import Model
from pipeline.model.structure import Kinds


class BigM(Formulation):
    """A row that is switched off may be exceeded by as much as the bounds allow.

    In: indicator constraints. Out: linear rows.
    Size: one row each.
    Strength: as good as the bounds.
    Source: Grossmann and Ruiz, in Lee and Leyffer (eds.), Mixed Integer Nonlinear Programming
    (2012), chapter 4.
    """

    accepts: ClassVar[Kinds] = frozenset({Indicators})

    def rewrite(self, model: Model, rows: Indicators, /) -> None:
        most = propagate(model).of(rows.excess)[1].clip(0)
        for index in np.flatnonzero(np.isinf(most))[:1]:
            raise Unsupported(
                f"the indicator constraint {rows.member(int(index))} has unbounded variables. "
                "Give them finite bounds, or use a solver that takes indicator constraints."
            )
        off = np.where(rows.active, -1.0, 1.0) * rows.switch + rows.active
        model.add(rows.slack <= most * off)
