"""The default method: the first that fits."""

from collections.abc import Mapping

from pipeline.formulations.base import Formulation
from pipeline.formulations.convex.tangents import CONVEX
from pipeline.formulations.rewriting import plan_rewrites
from pipeline.methods.base import Method, Route
from pipeline.methods.direct import Direct
from pipeline.methods.outer_approximation import OuterApproximation
from pipeline.methods.refine import Refine, must_relax
from pipeline.model.structure import Kinds
from pipeline.solvers.base import Solver


class Auto(Method):
    """Refine if terms are relaxed; outer approximation for convex ones that the solver lacks."""

    def route(self, kinds: Kinds, chosen: Mapping[str, Formulation], solver: Solver) -> Route:
        if must_relax(kinds, chosen, solver):
            return Refine().route(kinds, chosen, solver)
        refused = plan_rewrites(kinds, chosen, solver.takes).remaining - solver.takes
        method = OuterApproximation() if refused & CONVEX else Direct()
        return method.route(kinds, chosen, solver)
