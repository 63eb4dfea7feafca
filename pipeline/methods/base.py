"""What a method is given, and what it gives back."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from time import perf_counter
from typing import Any, ClassVar

from pipeline.formulations.rewriting import Rewriting
from pipeline.methods.referee import Referee
from pipeline.model.checker import Check
from pipeline.model.model import Model
from pipeline.model.options import Options
from pipeline.solvers.base import Answer, Ending, Session, Setup, Solver

GAP_MARGIN = 0.9
"""Solvers are asked for this share of the gap, since checking a point moves its objective."""


@dataclass
class Task:
    """One cell's work in progress."""

    model: Model
    """The rewritten model. The referee holds the original."""

    solver: Solver
    setup: Setup
    referee: Referee
    deadline: float
    """On the clock of `time.perf_counter`."""

    nodes: int = 0
    first_load_seconds: float | None = None
    notes: list[str] = field(default_factory=list)
    """What was done beyond the request, for the result's `applied`."""

    @property
    def seconds_left(self) -> float:
        return self.deadline - perf_counter()

    def load(self, model: Model, **changes: Any) -> Session:
        """Load a model, with these changes to the setup. The first load counts as building."""
        started = perf_counter()
        session = self.solver.load(model, replace(self.setup, **changes))
        if self.first_load_seconds is None:
            self.first_load_seconds = perf_counter() - started
        return session

    def search(self, session: Session) -> Answer:
        """Solve a model whose bound is valid for the original problem, in the referee's sight."""
        answer = session.solve(self.seconds_left, GAP_MARGIN * self.referee.gap, self.referee)
        self.nodes += answer.nodes
        self.referee.see_bound(answer.bound)
        return answer


@dataclass(frozen=True)
class Claim:
    """Why a method ended. Its points and bounds are with the referee."""

    ending: Ending
    rejected: Check | None = None
    """The method's last answer, if it failed the check beyond repair."""


class Method(Options, ABC):
    """An algorithm around a solver. Its fields are its options."""

    @abstractmethod
    def prepare(self, rewriting: Rewriting, solver: Solver) -> "Algorithm":
        """The algorithm for a model rewritten in this way. Raises Unsupported if there is none."""


class Algorithm(Method):
    """A method that does the work itself, and does not just pick another."""

    name: ClassVar[str]

    def prepare(self, rewriting: Rewriting, solver: Solver) -> "Algorithm":
        self.require(rewriting, solver)
        return self

    @abstractmethod
    def require(self, rewriting: Rewriting, solver: Solver) -> None:
        """Raise Unsupported, with the reason and the remedy, unless this method applies."""

    @abstractmethod
    def solve(self, task: Task) -> Claim: ...
