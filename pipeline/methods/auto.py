"""The default method: the first that fits."""

from pipeline.formulations.rewriting import Rewriting
from pipeline.methods.base import Algorithm, Method
from pipeline.methods.direct import Direct
from pipeline.solvers.base import Solver


class Auto(Method):
    def prepare(self, rewriting: Rewriting, solver: Solver) -> Algorithm:
        return Direct().prepare(rewriting, solver)
