"""Hand the rewritten model to the solver, and repair its answer if that just misses."""

from typing import ClassVar

from pipeline.formulations.rewriting import Rewriting
from pipeline.methods.base import Algorithm, Claim, Task
from pipeline.model.affine import Floats
from pipeline.model.checker import Check
from pipeline.model.errors import Unsupported
from pipeline.model.structure import describe
from pipeline.solvers import BACKENDS
from pipeline.solvers.base import Solver

REPAIR_SECONDS = 1.0
"""What fixing the integers may take when the time is up; the point would be lost otherwise."""


class Direct(Algorithm):
    """One solve. If the check or the gap then fails: fix the integers, then tighten tolerances."""

    name: ClassVar[str] = "direct"

    def require(self, rewriting: Rewriting, solver: Solver) -> None:
        if refused := rewriting.remaining - solver.takes:
            writers = [name for name, step in rewriting.steps if step.emits & refused]
            others = [
                f"solver={other.title.lower()}" for other in BACKENDS if refused <= other.takes
            ]
            raise Unsupported(
                f"{' and '.join(writers) + ' writes' if writers else 'the model has'} "
                f"{describe(refused)}, which {solver.title} does not take. "
                f"Use {' or '.join([*others, 'another formulation'])}."
            )

    def solve(self, task: Task) -> Claim:
        claim = _attempt(task, tight=False)
        referee = task.referee
        if claim.ending != "solved" or referee.closed or task.seconds_left <= 0:
            return claim
        task.notes.append("tolerances tightened")
        retry = _attempt(task, tight=True)
        # A point within the checker's tolerance stands, even if a stricter solver finds none.
        return claim if retry.ending == "infeasible" and referee.best else retry


def _attempt(task: Task, tight: bool) -> Claim:
    referee = task.referee
    typical = referee.best.objective if referee.best else None
    answer = task.search(task.load(task.model, tight=tight, typical_objective=typical))
    if answer.ending == "unbounded":
        return settle_ray(task)
    if answer.point is None:
        return Claim(answer.ending)
    result = referee.see_point(answer.point)
    missed_gap = answer.ending == "solved" and not referee.closed
    if (missed_gap or not result.passed) and task.model.integer.any():
        result = _with_integers_fixed(task, answer.point, tight) or result
    return Claim(answer.ending, None if result.passed else result)


def _with_integers_fixed(task: Task, point: Floats, tight: bool) -> Check | None:
    task.notes.append("integers fixed and solved again")
    session = task.load(task.model.with_integers_fixed(point), tight=tight)
    answer = session.solve(max(task.seconds_left, REPAIR_SECONDS), gap=0.0)
    result = None if answer.point is None else task.referee.see_point(answer.point)
    return result if result and result.passed else None


def settle_ray(task: Task) -> Claim:
    """The relaxation has an improving ray, so the model is unbounded exactly if it has a point."""
    task.notes.append("solved without the objective to tell unbounded from infeasible")
    feasibility = task.model.copy()
    feasibility.minimize(0.0)
    answer = task.load(feasibility).solve(task.seconds_left, gap=0.0)
    task.nodes += answer.nodes
    if answer.point is None:
        return Claim("infeasible" if answer.ending == "unbounded" else answer.ending)
    result = task.referee.see_point(answer.point)
    return Claim("unbounded") if result.passed else Claim("stopped", result)
