import csv
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from helpers import SOLVERS, public, solve
from pipeline.model.errors import InputError
from pipeline.problems.facility_location import FacilityLocation

CAP = " 2 3\n 10 5.\n 10 7.\n 6\n 6 12\n 6\n 9\n 6\n 2 2 8\n"


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_cap_file_with_split_demand(write, solver):
    # Both open (12); each customer goes to its cheapest facility, and all of them fit.
    model = FacilityLocation(file=str(write("cap.txt", CAP))).build()
    assert solve(model, solver=solver).objective == pytest.approx(12 + 6 + 6 + 2)
    # With room for 7 at the first, one unit moves, at 1 a unit from the first customer.
    model = FacilityLocation(file=str(write("cap.txt", CAP.replace("10 5.", "7 5.")))).build()
    assert solve(model, solver=solver).objective == pytest.approx(27)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (CAP[:-4], "ends early: the demands and serving costs should be 9 numbers"),
        (CAP + "1", "1 more numbers than its counts"),
        (CAP.replace("10 5.", "capacity 5."), "line 2: 'capacity' is not a finite number"),
        (CAP.replace("10 7.", "-10 7."), "capacity of facility 2 is -10"),
        ("2.5 3", "2.5 cannot be the number of facilities"),
        ("1e18 1e18 1", "ends early"),
    ],
)
def test_bad_files(write, text, complaint):
    with pytest.raises(InputError, match=complaint):
        FacilityLocation(file=str(write("cap.txt", text))).build()


def enumerated_optimum(sites):
    """A concave cost is the least of its tiers' lines: try each tier, or closed, everywhere."""
    facilities, customers = sites.serving_cost.shape
    segments = sites.handling_cost.shape[1] - 1
    step = sites.capacity[:, None] / segments
    rate = np.diff(sites.handling_cost) / step
    intercept = sites.handling_cost[:, :-1] - rate * step * np.arange(segments)
    best, each = np.inf, np.arange(facilities)
    for tiers in map(np.array, product(range(-1, segments), repeat=facilities)):
        is_open = tiers >= 0
        result = linprog(
            (sites.serving_cost + rate[each, tiers][:, None] * sites.demand).ravel(),
            np.kron(np.eye(facilities), sites.demand),
            sites.capacity * is_open,
            np.tile(np.eye(customers), facilities),
            np.ones(customers),
        )
        if result.success:
            best = min(best, result.fun + is_open @ (sites.opening_cost + intercept[each, tiers]))
    return best


@pytest.mark.parametrize("seed", range(3))
def test_generated_instances_against_enumeration(seed):
    problem = FacilityLocation(facilities=4, customers=6, segments=3, congestion=0, seed=seed)
    optimum = enumerated_optimum(problem.generate())
    for formulation, solver in product(("natural", "logarithmic", "incremental"), SOLVERS):
        assert solve(problem.build(), formulation, solver).objective == pytest.approx(
            optimum, rel=1e-4
        )


@pytest.mark.parametrize("solver", SOLVERS)
def test_or_library_files_reach_their_published_optima(solver):
    with public("libraries/orlib_cap/optima.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 15
    for row in rows:
        model = FacilityLocation(file=str(public("libraries/orlib_cap") / row["file"])).build()
        solved = solve(model, solver=solver, gap=1e-7)
        assert (solved.status, solved.objective) == (
            "optimal",
            pytest.approx(float(row["objective"]), rel=1e-7),
        )
