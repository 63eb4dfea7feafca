import json
import shlex
from pathlib import Path

import pytest

from helpers import TARIFF
from model_files import LP

QUIET = "tracking=none", "output=out"
HUMP = """
variables: {x: {lower: 1, upper: 3}}
functions: {f: {x: [0, 2, 4], y: [0, 5, 0]}}
minimize: f(x)
"""


def winner():
    return json.loads(Path("out/winner.json").read_text())


def test_a_race_ends_with_commands_that_work(formbench):
    ran = formbench("compare", TARIFF, "formulation=natural,logarithmic,perspective", *QUIET)
    runs = ran.runs()
    assert ran.status == 0
    assert "piecewise linear functions: 1" in ran.out
    assert runs.objective[runs.status == "optimal"].round(6).unique().tolist() == [8.5]
    assert {"natural / scip", "logarithmic / highs_lean"} <= set(runs.contestant)
    assert "perspective" not in set(runs.formulation)
    assert f"Winner: {winner()['contestant']}" in ran.out
    assert set(runs.seed[runs.contestant == winner()["contestant"]]) >= {0, 1}
    assert "This was a race" in Path("out/report.html").read_text()
    rerun, export = (
        shlex.split(line)[2:] for line in ran.out.splitlines() if " formbench " in line
    )
    assert set(winner()["overrides"]) <= set(rerun)
    assert "objective         8.5" in formbench(*rerun, "tracking=none", "report=false").out
    assert formbench(*export).status == 0


def test_slow_contestants_are_capped(formbench):
    size = "problem.facilities=15", "problem.customers=60"
    ran = formbench(
        "compare",
        "problem=facility_location",
        "problem.variant=quadratic",
        *size,
        "formulation=projected",
        "method=auto",
        "solver=scip_lean",
        "budget=12",
        "report=false",
        *QUIET,
    )
    runs = ran.runs().set_index("contestant")
    assert "sum to one: 60" in ran.out
    assert winner()["contestant"] == "projected / scip_lean"
    assert runs.time_limit["natural / scip"] <= 6
    assert winner()["speedup_is_lower_limit"] == (runs.status["natural / scip"] == "time_limit")
    assert {"problem.facilities=15", "solver=scip_lean"} <= set(winner()["overrides"])


def test_a_wrong_contestant_cannot_win(formbench, faults, write):
    path = write("hump.yaml", HUMP)
    ran = formbench(
        "compare",
        path,
        *faults,
        "formulation=loose",
        "method=auto",
        "solver=highs",
        "report=false",
        *QUIET,
    )
    assert (ran.status, winner()["contestant"]) == (1, "natural / scip")
    assert "wrong: loose / highs" in ran.out


def test_one_winner_for_several_files(formbench, write):
    ran = formbench(
        "compare",
        TARIFF,
        write("a b.lp", LP),
        "method=auto",
        "solver=highs",
        "report=false",
        *QUIET,
    )
    assert winner()["instances"] == ["tariff.yaml", "a b.lp"]
    assert set(ran.runs().formulation) == {"natural", "logarithmic"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "name a model file"),
        (["plant.nl"], "plant.nl does not exist"),
        ([TARIFF, "budget=-1"], "budget is -1"),
        ([TARIFF, "seed=0,1"], "a race has one seed"),
    ],
)
def test_bad_input(arguments, message, formbench):
    ran = formbench("compare", *arguments)
    assert (ran.status, message in ran.err) == (2, True)
