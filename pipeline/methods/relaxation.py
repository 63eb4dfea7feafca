"""The bound of the continuous relaxation, which measures a formulation's strength."""

import numpy as np

from pipeline.model.model import Model
from pipeline.solvers.base import Setup, Solver


def relaxation_bound(model: Model, solver: Solver, setup: Setup, seconds: float) -> float | None:
    """The optimum without integrality and adjacency, if there is one and time allows.

    The solver runs with its defaults: a cell's options are meant for the search.
    """
    answer = type(solver)().load(model.relaxed(), setup).solve(seconds, gap=0.0)
    return answer.bound if answer.ending == "solved" and np.isfinite(answer.bound) else None
