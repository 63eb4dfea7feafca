"""A rewriting that relaxes the nonconvex terms first."""

from dataclasses import dataclass

from pipeline.formulations.nonconvex.options import RelaxationOptions
from pipeline.formulations.nonconvex.relaxer import Relaxer
from pipeline.formulations.rewriting import Rewriting, Rewritten
from pipeline.model.model import Model
from pipeline.solvers.base import Solver


@dataclass(frozen=True)
class Relaxing(Rewriting):
    options: RelaxationOptions
    solver: Solver
    """For the linear programs that tighten bounds."""

    def apply(self, original: Model) -> "FirstRound":
        return FirstRound(
            original,
            Relaxer(original, self.options, self.solver),
            Rewriting(self.steps, self.remaining, self.chosen),
        )


class FirstRound(Rewritten):
    """The first relaxation, with what it takes to make the later ones."""

    def __init__(self, original: Model, relaxer: Relaxer, rewriting: Rewriting) -> None:
        self.relaxer, self.rewriting = relaxer, rewriting
        self.relaxed = rewriting.apply(relaxer.model())
        super().__init__(original, self.relaxed.model, ["relaxed", *self.relaxed.applied])
