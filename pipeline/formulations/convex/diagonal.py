"""Splitting a diagonal off a dense quadratic form, so that the perspective applies to it."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np
from scipy import linalg

from pipeline.formulations.base import Formulation, Skip
from pipeline.model.affine import Affine, Floats
from pipeline.model.cones import Cones
from pipeline.model.convex import ConvexTerms, SwitchedTerms, add_convex
from pipeline.model.functions import SQUARE
from pipeline.model.model import Model
from pipeline.model.quadratic import QuadraticForm, SwitchedBall, SwitchedForm, square_root
from pipeline.model.structure import Kind, Kinds

LARGEST_OPTIMISED = 400
"""Beyond this many variables the Newton steps would cost seconds, and the start is used."""


class OnOffFormulation(Formulation):
    """A way to write on/off terms. It serves dense forms too, through their diagonal part."""

    accepts: ClassVar[Kinds] = frozenset({SwitchedTerms, SwitchedForm, SwitchedBall})

    def emitted(self, kind: Kind) -> Kinds:
        """A form also leaves the squares of its other part, or itself if it is singular."""
        rest: dict[Kind, set[Kind]] = {
            SwitchedForm: {ConvexTerms, QuadraticForm},
            SwitchedBall: {ConvexTerms, Cones},
        }
        return self.emits | rest.get(kind, set())

    @abstractmethod
    def strengthen(self, model: Model, terms: SwitchedTerms) -> None: ...

    def rewrite(self, model: Model, part: SwitchedTerms | SwitchedForm | SwitchedBall, /) -> None:
        if isinstance(part, SwitchedTerms):
            self.strengthen(model, part)
            return
        diagonal = largest_diagonal(part.matrix)
        rest = square_root(part.matrix - np.diag(diagonal))
        if rest is None or not diagonal.any():
            raise Skip(f"the matrix of {part.name} is singular, so no diagonal can be split off")
        input = (np.sqrt(diagonal) * part.input)[diagonal > 0]
        squares = model.add_variables(input.size)
        lower, upper = input.interval(model.lower, model.upper)
        on, idle = part.on[diagonal > 0], np.zeros(input.size)
        self.strengthen(
            model, SwitchedTerms(part.name, squares, SQUARE, input, lower, upper, on, idle, idle)
        )
        others = add_convex(model, SQUARE, model.variables_for(rest @ part.input), name=part.name)
        limit = part.output if isinstance(part, SwitchedForm) else Affine.of(1.0)
        model.add(squares.sum() + others.sum() <= limit)


def largest_diagonal(matrix: Floats) -> Floats:
    """A diagonal that leaves the matrix positive semidefinite, with nearly the most it can hold.

    It maximises the sum of the shares taken from each diagonal entry: a semidefinite program,
    solved to about 1% by a barrier method. The smallest eigenvalue, which is the usual cheap
    choice, is the starting point.
    """
    variances, diagonal = np.diag(matrix), np.zeros(len(matrix))
    used = variances > 0
    sizes = np.sqrt(variances[used])
    correlation = matrix[np.ix_(used, used)] / np.outer(sizes, sizes)
    smallest = np.linalg.eigvalsh(correlation)[0] if used.any() else 0.0
    if smallest < 1e-8:
        return diagonal
    shares = np.full(len(sizes), 0.99 * smallest)
    if len(sizes) <= LARGEST_OPTIMISED:
        optimised = shares / 2
        for barrier in (0.1, 0.02, 0.004, 0.001):
            optimised = _centre(correlation, optimised, barrier)
        shares = max(shares, optimised, key=np.sum)
    diagonal[used] = np.where(shares > 1e-2 * shares.mean(), shares, 0) * variances[used]
    return diagonal


def _centre(matrix: Floats, shares: Floats, barrier: float) -> Floats:
    """Maximise sum(shares) / barrier + log det(matrix - diag(shares)) + sum(log shares).

    The function is self-concordant, so the damped Newton step never leaves its domain.
    """
    for _ in range(50):
        inverse = np.linalg.inv(matrix - np.diag(shares))
        gradient = 1 / barrier - np.diag(inverse) + 1 / shares
        step = linalg.cho_solve(linalg.cho_factor(inverse**2 + np.diag(shares**-2)), gradient)
        decrement = np.sqrt(gradient @ step)
        shares = shares + step / (1 + decrement)
        if decrement < 0.3:
            break
    return shares
