"""Transportation with a piecewise linear cost on each arc.

Source: Vielma, Mixed Integer Programming Approaches for Nonlinear and Stochastic Programming
(2009), section 4.5.1.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np
from pydantic import Field

from pipeline.formats.numbers import read_rows
from pipeline.model.affine import Floats
from pipeline.model.errors import InputError, located
from pipeline.model.model import Model
from pipeline.model.piecewise import add_piecewise
from pipeline.problems.base import Problem

FIRST_INTERVALS = 4


@dataclass(frozen=True)
class Network:
    supply: Floats
    demand: Floats
    breakpoints: list[Floats]
    """One array an arc, by supplier and then by customer, as are the costs."""

    costs: list[Floats]


class Transport(Problem):
    """Ship every supply and meet every demand, at the least sum of arc costs."""

    generator_options: ClassVar[frozenset[str]] = frozenset({"suppliers", "customers", "segments"})

    suppliers: int = Field(5, ge=1)
    customers: int = Field(5, ge=1)
    segments: int = Field(4, ge=1, le=2000, description="of each arc's concave cost")

    def size_label(self) -> str:
        return f"{self.suppliers}x{self.customers}-{self.segments}segments"

    def build(self) -> Model:
        network = read_network(Path(self.file)) if self.file else self.generate()
        model = Model()
        flow = model.add_variables((network.supply.size, network.demand.size), name="flow")
        model.add(flow.sum(axis=1) == network.supply, "supply")
        model.add(flow.sum(axis=0) == network.demand, "demand")
        with located(self.file or "transport"):
            cost = add_piecewise(model, flow, network.breakpoints, network.costs, name="arc_cost")
        model.minimize(cost.sum())
        return model

    def generate(self) -> Network:
        """The source's costs on a balanced network like its published ones, which it only cites."""
        random = self.random()
        total = random.integers(12, 20) * max(self.suppliers, self.customers)
        supply, demand = (
            FIRST_INTERVALS
            + random.multinomial(total - FIRST_INTERVALS * count, random.dirichlet([4.0] * count))
            for count in (self.suppliers, self.customers)
        )
        capacities = np.minimum.outer(supply, demand).ravel()
        breakpoints = [self._subdivide(capacity, random) for capacity in capacities]
        costs = []
        for points in breakpoints:
            slopes = np.sort(1 + random.choice(2000, self.segments, replace=False))[::-1] / 1000
            costs.append(np.append(0, np.cumsum(slopes * np.diff(points))))
        return Network(supply.astype(float), demand.astype(float), breakpoints, costs)

    def _subdivide(self, capacity: int, random: np.random.Generator) -> Floats:
        """Up to four random whole intervals, halved in turn until there are enough."""
        cuts = 1 + random.choice(
            capacity - 1, min(self.segments, FIRST_INTERVALS) - 1, replace=False
        )
        points = np.sort([0.0, *cuts, capacity])
        while (missing := self.segments + 1 - points.size) > 0:
            middles = (points[:-1] + points[1:]) / 2
            points = np.sort(np.append(points, middles[:missing]))
        return points


def read_network(folder: Path) -> Network:
    """A folder of sup.dat, dem.dat, mat.dat (breakpoints) and obj.dat (costs at them)."""
    if not folder.is_dir():
        raise InputError(
            f"{folder} is not a folder. A transport instance is a folder that holds sup.dat, "
            "dem.dat, mat.dat and obj.dat; for a model in YAML, add problem=model."
        )
    supply, demand = (np.concatenate(read_rows(folder / name)) for name in ("sup.dat", "dem.dat"))
    breakpoints, costs = (read_rows(folder / name) for name in ("mat.dat", "obj.dat"))
    for name, rows in (("mat.dat", breakpoints), ("obj.dat", costs)):
        if len(rows) != supply.size * demand.size:
            raise InputError(
                f"{folder / name} has {len(rows)} rows, but {supply.size} suppliers and "
                f"{demand.size} customers need one for each of {supply.size * demand.size} arcs."
            )
    for row, (x, y) in enumerate(zip(breakpoints, costs, strict=True), start=1):
        if x.size != y.size:
            raise InputError(
                f"{folder}: row {row} has {x.size} breakpoints in mat.dat and {y.size} costs in "
                "obj.dat. Give one cost for each breakpoint of a single commodity."
            )
    return Network(supply, demand, breakpoints, costs)
