"""Arrays of affine expressions that index, broadcast and sum as NumPy arrays do."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Shape: TypeAlias = tuple[int, ...]
Operand: TypeAlias = "Affine | ArrayLike"


def widened(matrix: sparse.csr_array, width: int) -> sparse.csr_array:
    """The same entries with `width` columns. Nothing is copied."""
    if matrix.shape[1] == width:
        return matrix
    entries = (matrix.data, matrix.indices, matrix.indptr)
    return sparse.csr_array(entries, shape=(matrix.shape[0], width))


def stacked(matrices: Sequence[sparse.csr_array], width: int) -> sparse.csr_array:
    """The rows of all the matrices, one below the other."""
    if not matrices:
        return sparse.csr_array((0, width))
    if len(matrices) == 1:
        return widened(matrices[0], width)
    return sparse.vstack([widened(matrix, width) for matrix in matrices], format="csr")


@dataclass(frozen=True)
class Constraint:
    """The rows `lower <= matrix @ point <= upper`; the sides keep the expression's shape."""

    matrix: sparse.csr_array
    lower: Floats
    upper: Floats

    def __len__(self) -> int:
        return self.lower.size

    def take(self, chosen: Bools) -> Constraint:
        """Some rows of a flat block."""
        if chosen.all():
            return self
        return Constraint(self.matrix[chosen], self.lower[chosen], self.upper[chosen])

    def __bool__(self) -> bool:
        raise TypeError("A constraint has no truth value. Write a <= x <= b as two constraints.")


def joined(blocks: Sequence[Constraint], width: int = 0) -> Constraint:
    """The rows of all blocks as one flat block, with at least `width` columns."""
    blocks = [rows for rows in blocks if len(rows)]
    width = max([width, *(rows.matrix.shape[1] for rows in blocks)])
    return Constraint(
        stacked([rows.matrix for rows in blocks], width),
        np.concatenate([np.empty(0), *(rows.lower.ravel() for rows in blocks)]),
        np.concatenate([np.empty(0), *(rows.upper.ravel() for rows in blocks)]),
    )


class Affine:
    """An array of expressions `matrix @ point + constant`, one sparse row per entry in C order."""

    __array_ufunc__ = None  # NumPy then leaves `array * expression` to our reflected operators

    def __init__(self, matrix: sparse.csr_array, constant: ArrayLike) -> None:
        self.matrix = matrix
        self.constant: Floats = np.asarray(constant, dtype=float)

    @staticmethod
    def of(value: Operand) -> Affine:
        """An expression as it is, or numbers as a constant expression."""
        if isinstance(value, Affine):
            return value
        return Affine(sparse.csr_array((np.size(value), 0)), value)

    @staticmethod
    def from_columns(columns: ArrayLike) -> Affine:
        """The variables with these column numbers."""
        flat = np.asarray(columns, dtype=np.int32).ravel()
        entries = (np.ones(flat.size), flat, np.arange(flat.size + 1, dtype=np.int32))
        matrix = sparse.csr_array(entries, shape=(flat.size, flat.max(initial=-1) + 1))
        return Affine(matrix, np.zeros(np.shape(columns)))

    @property
    def shape(self) -> Shape:
        return self.constant.shape

    @property
    def size(self) -> int:
        return self.constant.size

    @property
    def width(self) -> int:
        return int(self.matrix.shape[1])

    @property
    def columns(self) -> Ints:
        """The column of each entry, which must be a variable or a multiple of one."""
        if (np.diff(self.matrix.indptr) != 1).any() or self.constant.any():
            raise ValueError("expected plain variables, not general expressions")
        return np.asarray(self.matrix.indices, dtype=np.int64).reshape(self.shape)

    def value(self, point: Floats) -> Floats:
        linear: Floats = self.matrix @ point[: self.width]
        return linear.reshape(self.shape) + self.constant

    def assign(self, point: Floats, values: Floats) -> None:
        """Set these variables, or multiples of variables, to `values` in `point`."""
        point[self.columns.ravel()] = values.ravel() / self.matrix.data

    def interval(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest value of each entry over a box."""
        data, columns = self.matrix.data, self.matrix.indices
        row = np.repeat(np.arange(self.size), np.diff(self.matrix.indptr))
        least, greatest = (
            np.bincount(
                row,
                data * np.select([data > 0, data < 0], [rising[columns], falling[columns]]),
                self.size,
            )
            for rising, falling in ((lower, upper), (upper, lower))
        )
        return (
            least.reshape(self.shape) + self.constant,
            greatest.reshape(self.shape) + self.constant,
        )

    def __getitem__(self, key: Any) -> Affine:
        return self._take(self._positions()[key])

    def reshape(self, *shape: int) -> Affine:
        return Affine(self.matrix, self.constant.reshape(shape))

    def broadcast_to(self, shape: Shape) -> Affine:
        if shape == self.shape:
            return self
        return self._take(np.broadcast_to(self._positions(), shape))

    def sum(self, axis: int | None = None) -> Affine:
        total = self.constant.sum(axis=axis)
        if self.size == 0:
            return Affine.of(total)
        in_order = axis in (None, -1, len(self.shape) - 1)
        rows = (
            self if in_order else self._take(np.moveaxis(self._positions(), axis or 0, -1))
        ).matrix
        # The rows to add are now adjacent, so it is enough to drop the boundaries between them.
        entries = (rows.data, rows.indices, rows.indptr[:: self.size // total.size])
        matrix = sparse.csr_array(entries, shape=(total.size, self.width), copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return Affine(matrix, total)

    def __add__(self, other: Operand) -> Affine:
        if not isinstance(other, Affine):
            total = self.constant + np.asarray(other, dtype=float)
            return Affine(self.broadcast_to(total.shape).matrix, total)
        total = self.constant + other.constant
        width = max(self.width, other.width)
        left, right = (
            widened(term.broadcast_to(total.shape).matrix, width) for term in (self, other)
        )
        return Affine(left + right, total)

    def __mul__(self, factor: ArrayLike) -> Affine:
        if isinstance(factor, Affine):
            raise TypeError("The product of two expressions is not affine.")
        factors = np.asarray(factor, dtype=float)
        product = self.constant * factors
        matrix = self.broadcast_to(product.shape).matrix.copy()
        if factors.ndim:
            factors = np.repeat(np.broadcast_to(factors, product.shape), np.diff(matrix.indptr))
        matrix.data *= factors
        matrix.eliminate_zeros()
        return Affine(matrix, product)

    def __matmul__(self, weights: Any) -> Affine:
        """Combine along the last axis with a vector, or a dense or sparse matrix."""
        if np.ndim(weights) == 1:
            return self.__mul__(weights).sum(axis=-1)
        table = sparse.csr_array(weights, dtype=float)
        leading = sparse.eye_array(int(np.prod(self.shape[:-1])))
        return self._mapped(sparse.kron(leading, table.T), (*self.shape[:-1], table.shape[1]))

    def __rmatmul__(self, weights: Any) -> Affine:
        """Combine along the first axis with a vector, or a dense or sparse matrix."""
        if np.ndim(weights) == 1:
            return self.__rmatmul__(np.asarray(weights)[None])[0]
        table = sparse.csr_array(weights, dtype=float)
        trailing = sparse.eye_array(int(np.prod(self.shape[1:])))
        return self._mapped(sparse.kron(table, trailing), (table.shape[0], *self.shape[1:]))

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Affine:
        return Affine(-self.matrix, -self.constant)

    def __sub__(self, other: Operand) -> Affine:
        return self + (-other if isinstance(other, Affine) else -np.asarray(other, dtype=float))

    def __rsub__(self, other: ArrayLike) -> Affine:
        return -self + other

    def __truediv__(self, divisor: ArrayLike) -> Affine:
        return self.__mul__(1 / np.asarray(divisor, dtype=float))

    def __le__(self, other: Operand) -> Constraint:
        excess = self - other
        return Constraint(excess.matrix, np.full(excess.shape, -np.inf), -excess.constant)

    def __ge__(self, other: Operand) -> Constraint:
        excess = self - other
        return Constraint(excess.matrix, -excess.constant, np.full(excess.shape, np.inf))

    def __eq__(self, other: Operand) -> Constraint:  # type: ignore[override]
        excess = self - other
        return Constraint(excess.matrix, -excess.constant, -excess.constant)

    def _positions(self) -> Ints:
        return np.arange(self.size).reshape(self.shape)

    def _take(self, positions: Ints) -> Affine:
        return Affine(self.matrix[np.ravel(positions)], self.constant.ravel()[positions])

    def _mapped(self, operator: Any, shape: Shape) -> Affine:
        operator = sparse.csr_array(operator)
        return Affine(operator @ self.matrix, (operator @ self.constant.ravel()).reshape(shape))


def concatenate(parts: Sequence[Operand], axis: int = 0) -> Affine:
    """Join expressions along an axis, as `numpy.concatenate` does."""
    terms = [Affine.of(part) for part in parts]
    starts = np.cumsum([0] + [term.size for term in terms])
    flat = Affine(
        stacked([term.matrix for term in terms], max(term.width for term in terms)),
        np.concatenate([term.constant.ravel() for term in terms]),
    )
    positions = [start + term._positions() for start, term in zip(starts, terms, strict=False)]
    return flat[np.concatenate(positions, axis=axis)]


def grouping(groups: Ints, count: int | None = None) -> sparse.csr_array:
    """The matrix that sums entries by their groups."""
    shape = int(groups.max(initial=-1)) + 1 if count is None else count, groups.size
    return sparse.csr_array((np.ones(groups.size), (groups, np.arange(groups.size))), shape)


def as_excess(rows: Constraint) -> Affine:
    """What is at most zero where flat rows hold: an entry for each finite side."""
    body, above, below = (
        Affine(rows.matrix, np.zeros(len(rows))),
        rows.upper < np.inf,
        rows.lower > -np.inf,
    )
    return concatenate([body[above] - rows.upper[above], rows.lower[below] - body[below]])
