"""SOS2 sets for a solver that has none."""

from typing import ClassVar

import numpy as np
from scipy import sparse

from pipeline.formulations.base import Formulation
from pipeline.model.errors import Unsupported
from pipeline.model.model import Model
from pipeline.model.sos import Sos2
from pipeline.model.structure import Kinds


class AdjacentPairs(Formulation):
    """A binary picks one pair of neighbours, and only its two members may leave zero.

        lower * allowed <= member <= upper * allowed,  allowed = the pairs that hold the member

    In: SOS2 sets of n bounded variables. Out: linear rows and binaries.
    Size: n - 1 binaries and at most 2n + 1 rows a set.
    Strength: as good as the bounds.
    Source: Vielma, Mixed Integer Programming Approaches for Nonlinear and Stochastic Programming
    (2009), formulation (44).
    """

    accepts: ClassVar[Kinds] = frozenset({Sos2})

    def rewrite(self, model: Model, sets: Sos2, /) -> None:
        count, length = sets.members.shape
        if length <= 2:
            return
        lower, upper = sets.members.interval(model.lower, model.upper)
        if not (np.isfinite(lower).all() and np.isfinite(upper).all()):
            raise Unsupported(
                f"a member of the SOS2 set {sets.name} is unbounded. "
                "Give it finite bounds, or use a solver that takes SOS2 sets."
            )
        pair = model.add_binaries((count, length - 1))
        allowed = pair @ sparse.diags_array([1.0, 1.0], offsets=[0, 1], shape=(length - 1, length))
        model.add(pair.sum(axis=1) == 1)
        model.add(sets.members[upper > 0] <= (upper * allowed)[upper > 0])
        model.add(sets.members[lower < 0] >= (lower * allowed)[lower < 0])
