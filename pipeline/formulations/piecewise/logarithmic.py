"""The logarithmic formulation."""

from typing import ClassVar

from pipeline.formulations.piecewise.shared import Encoding, breakpoint_weights, gray_codes
from pipeline.formulations.sos.bounded import confine, member_bounds
from pipeline.model.model import Model
from pipeline.model.piecewise import PiecewiseLinear
from pipeline.model.sos import Sos1
from pipeline.model.structure import Kinds


class Logarithmic(Encoding):
    """Binaries spell the Gray code of the segment. For each bit,

        weights of the breakpoints whose segments all have a 1 <= bit
        weights of the breakpoints whose segments all have a 0 <= on - bit

    A word that no segment has leaves no breakpoint free, so K need not be a power of two.

    An SOS1 set gets a share for each member, and the binaries spell the one share that is 1.

    In: piecewise linear functions, and SOS1 sets. Out: linear rows and binaries.
    Size: K + 1 + b variables, b of them binary, 2b + 3 rows.
    Strength: locally ideal.
    Source: Vielma (2009), formulation (77).
    """

    locally_ideal: ClassVar[bool] = True
    accepts: ClassVar[Kinds] = frozenset({PiecewiseLinear, Sos1})

    def rewrite(self, model: Model, structure: PiecewiseLinear | Sos1, /) -> None:
        if isinstance(structure, Sos1):
            self._rewrite_sets(model, structure)
        else:
            self._rewrite_curves(model, structure)

    def _rewrite_sets(self, model: Model, sets: Sos1) -> None:
        bounds, (count, length) = member_bounds(model, sets), sets.members.shape
        share, codes = model.add_variables((count, length), upper=1), gray_codes(length)
        model.add(share.sum(axis=1) == 1)
        model.add(share @ codes == model.add_binaries((count, codes.shape[1])))
        confine(model, sets.members, bounds, share)

    def _rewrite_curves(self, model: Model, curves: PiecewiseLinear) -> None:
        weights = breakpoint_weights(model, curves)
        around = gray_codes(curves.segments)[curves.neighbours]
        bits = model.add_binaries((curves.count, around.shape[2]))
        model.add(weights @ around.all(axis=1) <= bits)
        model.add(weights @ ~around.any(axis=1) <= curves.on[:, None] - bits)
