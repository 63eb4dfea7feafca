"""Linear rows that enclose convex terms and cones.

Every row is a tangent plane, so it is valid wherever it was taken: an inaccurate point costs
strength, and never correctness.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import sparse

from pipeline.model.affine import Affine, Constraint, Floats, Ints, concatenate, joined, widened
from pipeline.model.cones import Cones, LazyCones
from pipeline.model.convex import ConvexTerms, LazyTerms
from pipeline.model.model import Model
from pipeline.model.structure import Kinds

CONVEX: Kinds = frozenset({ConvexTerms, LazyTerms, Cones, LazyCones})

STEEPNESS = (1e2, 1e4, 1e6, 1e8)
"""A steeper tangent is only taken where a gentler one would cut off too little."""

NEGLIGIBLE = 2e-9


class Tangents(ABC):
    """Each row says that a weighted sum of one member's `parts` is at most zero."""

    def __init__(self, model: Model, parts: Affine) -> None:
        self._lower, self._upper = model.lower, model.upper
        self._parts = Affine(widened(parts.matrix, model.width), parts.constant)
        self.count = parts.shape[0]

    @property
    def columns(self) -> Ints:
        return np.unique(self._parts.matrix.indices).astype(np.int64)

    @abstractmethod
    def seeds(self) -> Constraint:
        """A few rows that need no point."""

    @abstractmethod
    def _weights(self, values: Floats) -> Floats:
        """Each member's tangent for these values of its parts."""

    def at(self, point: Floats, tolerance: float | None) -> Constraint:
        """The tangents that `point` violates by more than `tolerance`; with None, all near it."""
        values = self._parts.value(point)
        weights = self._weights(values)
        excess = (weights * values).sum(axis=1)
        if tolerance is None:
            members = np.flatnonzero(
                (excess > -1e-3) & (np.abs(weights * values).sum(axis=1) > 1e-7)
            )
            return self._rows(members, weights[members])
        members = np.flatnonzero(excess > tolerance / 16)
        rows = self._rows(members, weights[members])
        activity = rows.matrix @ point[: rows.matrix.shape[1]]
        return rows.take(activity - rows.upper > tolerance * np.maximum(1, np.abs(rows.upper)))

    def around(self, point: Floats, factors: Sequence[float]) -> Constraint:
        """The tangents at these multiples of each member's argument in `point`."""
        values, blocks = self._parts.value(point), []
        members = np.flatnonzero(np.abs(values[:, 0]) > 1e-4)
        for factor in factors if values.shape[1] == 3 else ():
            blocks.append(self._rows(members, self._weights(values * [factor, 1, 1])[members]))
        return joined(blocks)

    def _rows(self, members: Ints, weights: Floats) -> Constraint:
        count, length = weights.shape
        if count == 0:
            return joined([])
        places = (members[:, None] * length + np.arange(length)).ravel()
        entries = (weights.ravel(), places, np.arange(count + 1) * length)
        matrix = sparse.csr_array(entries, shape=(count, self._parts.size)) @ self._parts.matrix
        upper = -(weights * self._parts.constant[members]).sum(axis=1)
        return self._conditioned(matrix, upper)

    def _conditioned(self, matrix: sparse.csr_array, upper: Floats) -> Constraint:
        """Rows scaled for a solver, and relaxed over the coefficients that it would drop."""
        row = np.repeat(np.arange(len(upper)), np.diff(matrix.indptr))
        largest = np.full(len(upper), 1e-30)
        np.maximum.at(largest, row, np.abs(matrix.data))
        scale = np.where(largest > 1e-30, largest.clip(1, 1e3) / largest, 1.0)
        matrix.data *= scale[row]
        upper = upper * scale
        tiny = np.abs(matrix.data) < NEGLIGIBLE
        if tiny.any():
            real = tiny & (np.abs(matrix.data) > 1e-14)
            data, columns = matrix.data[real], matrix.indices[real]
            least = data * np.where(data > 0, self._lower[columns], self._upper[columns])
            np.subtract.at(upper, row[real], least)
            matrix.data[tiny] = 0
            matrix.eliminate_zeros()
        rows = Constraint(matrix, np.full(len(upper), -np.inf), upper)
        return rows.take(np.abs(upper) < 1e15)


class TermTangents(Tangents):
    def __init__(self, model: Model, terms: ConvexTerms) -> None:
        scale = terms.scale or Affine.of(np.ones(terms.input.shape))
        parts = [part[:, None] for part in (terms.input, scale, terms.output)]
        super().__init__(model, concatenate(parts, axis=1))
        self._terms = terms
        self._side = np.where(terms.upper > 0, 1.0, -1.0)

    def seeds(self) -> Constraint:
        terms, every = self._terms, np.arange(self.count)
        ranges = []
        for ends, sign in ((terms.lower, -1), (terms.upper, 1)):
            weights = sign * np.column_stack([np.ones(self.count), -ends, np.zeros(self.count)])
            rows = self._rows(every[np.isfinite(ends)], weights[np.isfinite(ends)])
            reach = Affine(rows.matrix, np.zeros(len(rows.upper))).interval(
                self._lower, self._upper
            )
            ranges.append(rows.take(reach[1] > rows.upper))
        return joined(ranges if terms.lazy else [*ranges, self.grid(3)])

    def grid(self, points: int) -> Constraint:
        """Tangents spread evenly over each range; an infinite end counts as 2 past the other."""
        lower, upper = self._terms.lower, self._terms.upper
        first = np.where(np.isfinite(lower), lower, np.minimum(upper, 1) - 2)
        last = np.where(np.isfinite(upper), upper, np.maximum(first, -1) + 2)
        every = np.arange(self.count)
        spread = np.linspace(first, last, points)
        return joined([self._rows(every, self._tangent(at, STEEPNESS[1])) for at in spread])

    def _tangent(self, at: Floats, steepest: float) -> Floats:
        terms = self._terms
        at = np.where((np.abs(at) < 1e-4) & (not terms.function.singular), 0.0, at)
        at = terms.function.tamed(at, steepest, self._side).clip(terms.lower, terms.upper)
        with np.errstate(all="ignore"):
            slope = terms.function.slope(at)
            weights = np.column_stack(
                [slope, terms.function(at) - at * slope, -np.ones(self.count)]
            )
        return np.where(np.isfinite(weights).all(axis=1, keepdims=True), weights, 0.0)

    def _weights(self, values: Floats) -> Floats:
        input, scale, output = values.T
        ratio = np.divide(input, scale, out=np.zeros(self.count), where=scale > 1e-9)
        weights = self._tangent(ratio, STEEPNESS[0])
        for gentler, steepest in pairwise(STEEPNESS):
            shallow = (weights * values).sum(axis=1) < 0.1 * np.maximum(1, np.abs(output))
            redo = shallow & (np.abs(weights[:, 0]) > 0.99 * gentler)
            if not redo.any():
                break
            weights[redo] = self._tangent(ratio, steepest)[redo]
        return weights


class ConeTangents(Tangents):
    def __init__(self, model: Model, cones: Cones) -> None:
        sides = [cones.bound[:, None], cones.denominator[:, None]]
        super().__init__(model, concatenate([cones.body, *sides], axis=1))
        self._cones = cones

    def seeds(self) -> Constraint:
        """Both sides are nonnegative, and no entry of the body passes their mean."""
        length = self._cones.body.shape[1]
        sides = -np.eye(length + 2)[length : length + 1 + (self._cones.other is not None)]
        entries = np.vstack([np.eye(length), -np.eye(length)])
        box = np.pad(entries, ((0, 0), (0, 2)), constant_values=-0.5)
        weights = sides if self._cones.lazy or length > 100 else np.vstack([sides, box])
        rows = self._rows(
            np.arange(self.count).repeat(len(weights)), np.tile(weights, (self.count, 1))
        )
        reach = Affine(rows.matrix, np.zeros(len(rows.upper))).interval(self._lower, self._upper)
        return rows.take(reach[1] > rows.upper)

    def _weights(self, values: Floats) -> Floats:
        """The plane 2 t . body <= bound + |t|^2 * denominator, which is valid for every t.

        At the apex there is no gradient, and t = 0 is one of the subgradients. The others come
        from the points near it that the next relaxations propose.
        """
        body, bound, denominator = values[:, :-2], values[:, -2], values[:, -1]
        norm = np.linalg.norm(body, axis=1)
        # This divisor gives the plane nearest to the point. The denominator itself gives the one
        # that is exact for the present switch, and is the better one unless that is too steep.
        lead = (bound - denominator) / 2
        divisor = np.hypot(norm, lead) - lead
        if self._cones.other is not None:
            divisor = np.where(denominator > 1e-2 * norm, denominator, divisor)
        ratio = body / np.maximum(divisor, np.maximum(1e-4 * norm, 1e-12))[:, None]
        ratio[(np.abs(ratio) < 1e-5) | (norm < 1e-9)[:, None]] = 0
        return np.column_stack([2 * ratio, -np.ones(self.count), -(ratio**2).sum(axis=1)])


class Separator:
    """The tangents of all convex structures of a model."""

    def __init__(self, model: Model) -> None:
        self._families = [
            TermTangents(model, part)
            if isinstance(part, ConvexTerms)
            else ConeTangents(model, part)
            for part in model.structures
            if isinstance(part, ConvexTerms | Cones)
        ]

    @property
    def columns(self) -> Ints:
        return np.unique(
            np.concatenate([np.empty(0, np.int64), *(part.columns for part in self._families)])
        )

    def seeds(self) -> Constraint:
        return joined([family.seeds() for family in self._families])

    def at(self, point: Floats, tolerance: float | None) -> Constraint:
        return joined([family.at(point, tolerance) for family in self._families])

    def around(self, point: Floats, factors: Sequence[float]) -> Constraint:
        return joined([family.around(point, factors) for family in self._families])
