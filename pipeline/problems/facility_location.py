"""Capacitated facility location, with volume discounts on what a facility handles."""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np
from pydantic import Field

from pipeline.formats.numbers import NumberStream
from pipeline.model.affine import Floats
from pipeline.model.errors import InputError
from pipeline.model.model import Model
from pipeline.model.piecewise import add_piecewise
from pipeline.problems.base import Problem


@dataclass(frozen=True)
class Sites:
    capacity: Floats
    opening_cost: Floats
    demand: Floats
    serving_cost: Floats
    """For all of a customer's demand, with shape (facilities, customers)."""

    handling_cost: Floats | None = None
    """At equal steps from no throughput to full capacity, with one row a facility."""


class FacilityLocation(Problem):
    """Open facilities and split each customer's demand among them, at the least total cost."""

    generator_options: ClassVar[frozenset[str]] = frozenset({"facilities", "customers", "segments"})

    facilities: int = Field(10, ge=1)
    customers: int = Field(30, ge=1)
    segments: int = Field(6, ge=1, description="price tiers of each facility's handling cost")

    def size_label(self) -> str:
        return f"{self.facilities}x{self.customers}-{self.segments}segments"

    def build(self) -> Model:
        sites = read_sites(Path(self.file)) if self.file else self.generate()
        model = Model()
        is_open = model.add_binaries(sites.capacity.size, name="open")
        share = model.add_variables(sites.serving_cost.shape, upper=1, name="share")
        throughput = share @ sites.demand
        model.add(share.sum(axis=0) == 1, "served")
        model.add(share <= is_open[:, None], "only_if_open")
        cost = sites.opening_cost @ is_open + (sites.serving_cost * share).sum()
        if sites.handling_cost is None:
            model.add(throughput <= sites.capacity * is_open, "capacity")
        else:
            tiers = np.linspace(0, sites.capacity, sites.handling_cost.shape[1], axis=1)
            handling = add_piecewise(
                model, throughput, tiers, sites.handling_cost, on=is_open, name="handling_cost"
            )
            cost += handling.sum()
        model.minimize(cost)
        return model

    def generate(self) -> Sites:
        """Sites in the unit square, with three times the capacity that the demand needs."""
        random = self.random()
        facilities, customers = (
            random.random((count, 2)) for count in (self.facilities, self.customers)
        )
        distance = np.linalg.norm(facilities[:, None] - customers, axis=2)
        demand = random.uniform(0.5, 1.5, self.customers)
        capacity = random.uniform(1, 2, self.facilities)
        capacity *= 3 * demand.sum() / capacity.sum()
        opening_cost = random.uniform(1, 2, self.facilities) * np.sqrt(capacity)
        # The rate falls from tier to tier, to about a third of the first.
        discounts = random.uniform(0, 2.2 / self.segments, (self.facilities, self.segments))
        rates = random.uniform(4, 6, (self.facilities, 1)) * np.exp(-discounts.cumsum(axis=1))
        handling_cost = (
            np.pad(rates.cumsum(axis=1), ((0, 0), (1, 0))) * capacity[:, None] / self.segments
        )
        return Sites(capacity, opening_cost, demand, 5 * distance * demand, handling_cost)


def read_sites(path: Path) -> Sites:
    """An OR-Library cap file."""
    numbers = NumberStream(path)
    facilities = numbers.count("the number of facilities")
    customers = numbers.count("the number of customers")
    capacity, opening_cost = numbers.take("the capacities and opening costs", facilities, 2).T
    table = numbers.take("the demands and serving costs", customers, 1 + facilities)
    numbers.finish()
    for what, values in (
        ("the capacity of facility", capacity),
        ("the demand of customer", table[:, 0]),
    ):
        for at in np.flatnonzero(values < 0)[:1]:
            raise InputError(f"{path}: {what} {at + 1} is {values[at]:g}; it cannot be negative.")
    return Sites(capacity, opening_cost, table[:, 0], table[:, 1:].T)
