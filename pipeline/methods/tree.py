"""Branch and bound on variable bounds, for methods that evaluate the nodes themselves."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from pipeline.methods.base import Claim, Task
from pipeline.model.affine import Floats
from pipeline.solvers.lp import Vertex

FRACTIONAL = 1e-6

Evaluate = Callable[[Floats, Floats, Floats | None], Vertex]
"""Takes a node's bounds and its parent's point. An integral point must be one of the true model."""


@dataclass(order=True)
class _Node:
    floor: float
    number: int
    lower: Floats = field(compare=False)
    upper: Floats = field(compare=False)
    """Of the integer variables alone."""

    start: Floats | None = field(default=None, compare=False)
    branching: tuple[int, int, float] | None = field(default=None, compare=False)
    """The side, the variable, and how far it had to move."""


def fractions(values: Floats) -> Floats:
    distances: Floats = np.abs(values - values.round())
    return distances


def branch_and_bound(task: Task, evaluate: Evaluate) -> Claim:
    """Best bound first, diving from each such node, and branching by pseudocosts."""
    model, referee, numbers = task.model, task.referee, count()
    integer = np.flatnonzero(model.integer)
    gains, trials = np.zeros((2, 2, len(integer)))
    waiting: list[_Node] = []
    node: _Node | None = _Node(
        -np.inf, 0, np.ceil(model.lower[integer]), np.floor(model.upper[integer])
    )
    settled = np.inf  # the least bound of the leaves

    while node or waiting:
        node = node or heapq.heappop(waiting)
        referee.see_floor(min(settled, node.floor, waiting[0].floor if waiting else np.inf))
        if referee.closed:
            return Claim("solved")
        if task.seconds_left <= 0:
            return Claim("time_limit")
        if node.floor >= referee.cutoff:
            settled, node = min(settled, node.floor), None
            continue

        lower, upper = model.lower.copy(), model.upper.copy()
        lower[integer], upper[integer] = node.lower, node.upper
        vertex = evaluate(lower, upper, node.start)
        task.nodes += 1
        if vertex.ending == "time_limit":
            return Claim("time_limit")
        floor = max(node.floor, vertex.cost)
        if node.branching and np.isfinite(floor - node.floor):
            side, branched, distance = node.branching
            gains[side, branched] += (floor - node.floor) / max(distance, 1e-3)
            trials[side, branched] += 1

        variable = None
        if vertex.point is not None and floor < referee.cutoff:
            values = vertex.point[integer].clip(node.lower, node.upper)
            if fractions(values).max(initial=0) < 1e-3:
                referee.see_point(vertex.point)
            if floor < referee.cutoff:
                variable = _choose(values, gains, trials)
        if variable is None:
            settled, node = min(settled, floor), None
            continue

        value = values[variable]
        down = _Node(
            floor,
            -next(numbers),
            node.lower,
            node.upper.copy(),
            vertex.point,
            (0, variable, value % 1),
        )
        up = _Node(
            floor,
            -next(numbers),
            node.lower.copy(),
            node.upper,
            vertex.point,
            (1, variable, 1 - value % 1),
        )
        down.upper[variable], up.lower[variable] = np.floor(value), np.ceil(value)
        node, other = (up, down) if value % 1 > 0.3 else (down, up)
        other.start = None  # thousands of waiting nodes cannot each keep a point
        heapq.heappush(waiting, other)
        if referee.best and floor > waiting[0].floor + 0.5 * (referee.cutoff - waiting[0].floor):
            node.start = None
            node = heapq.heappushpop(waiting, node)

    referee.see_floor(min(settled, referee.cost))
    return Claim("infeasible" if settled == np.inf and not referee.best else "solved")


def _choose(values: Floats, gains: Floats, trials: Floats) -> int | None:
    """The fractional variable whose two branches have so far gained most."""
    distance = fractions(values)
    if not distance.any():
        return None
    if distance.max() <= FRACTIONAL:  # a big-M can hide a real difference in so little
        return int(distance.argmax())
    usual = (gains.sum(axis=1, keepdims=True) + 1e-9) / (trials.sum(axis=1, keepdims=True) + 1)
    rates = np.where(trials > 0, gains / trials.clip(1), usual)
    expected = (rates * [values % 1, 1 - values % 1]).clip(1e-4 * usual)
    return int(np.where(distance > FRACTIONAL, expected.prod(axis=0), -1).argmax())
