"""Cells that go wrong for real, and what the grid makes of them."""

import json
import signal
import time
from pathlib import Path

import psutil
import pytest

from helpers import TARIFF, start

OWN_MODEL = "problem=model", f"problem.file={TARIFF}"
HUMP = """
variables: {x: {lower: 1.5, upper: 5}}
functions: {f: {x: [0, 1, 2, 4, 5], y: [10, 32, 40, 50, 55]}}
"""


@pytest.mark.parametrize(
    ("arguments", "status", "exit_status", "message"),
    [
        (["method.kind=hang", "time_limit=1"], "time_limit", 0, "stopped from outside"),
        (["method.kind=crash"], "error", 1, "signal 9"),
        (["method.kind=raise"], "error", 1, "ValueError: a [bold]planted[/bold] fault"),
        (["method.kind=hoard", "memory_limit=400"], "memory_limit", 0, "passed 400 MB"),
    ],
)
def test_the_best_point_survives_and_the_grid_goes_on(
    run, faults, arguments, status, exit_status, message
):
    ran = run(*faults, *OWN_MODEL, "method=mishap,direct", "jobs=1", *arguments)
    failed, healthy = ran.runs().itertuples()
    assert (ran.status, failed.status, healthy.status) == (exit_status, status, "optimal")
    assert message in failed.message
    assert (failed.verified, failed.objective) == (True, pytest.approx(8.5))
    assert json.loads(Path(f"out/cells/{failed.cell}/solution.json").read_text())[
        "x"
    ] == pytest.approx(4)


def test_every_failure_is_reported_as_it_happens_and_tried_again(run, faults):
    for _ in range(2):
        ran = run(*faults, *OWN_MODEL, "method=mishap", "seed=0,1,2")
        lines = [line for line in ran.out.splitlines() if line.startswith("[")]
        assert [("error" in line, "planted" in line) for line in lines] == [(True, True)] * 3


def test_an_exception_inside_a_scip_plugin_ends_the_cell(run, faults):
    (row,) = run(*faults, "problem=service_design", "method=broken_plugin").runs().itertuples()
    assert (row.status, row.message) == ("error", "ValueError: planted in a plugin")


def test_a_point_off_the_graph_is_wrong(run, faults, write):
    ran = run(
        *faults,
        "problem=model",
        f"problem.file={write('m.yaml', HUMP + 'minimize: f(x)')}",
        "formulation=loose",
    )
    (row,) = ran.runs().itertuples()
    assert (ran.status, row.status, row.verified) == (1, "wrong", False)
    assert "the definition of f(x)" in row.message


@pytest.mark.parametrize("objective", ["minimize: f(x)", "maximize: -f(x)"])
@pytest.mark.parametrize(
    ("floor", "message"), [(3, "passes the verified objective"), (9, "claimed infeasible")]
)
def test_the_cross_check_catches_what_one_cell_cannot(
    run, faults, write, objective, floor, message
):
    model = (
        "problem=model",
        f"problem.file={write('m.yaml', HUMP + objective)}",
        f"formulation.floor={floor}",
    )
    assert run(*faults, *model, "formulation=narrow").status == 0
    ran = run(*faults, *model, "formulation=narrow,incremental")
    narrow, sound = ran.runs().itertuples()
    assert (ran.status, narrow.status, sound.status) == (1, "wrong", "optimal")
    assert message in narrow.message
    assert message in ran.out
    assert json.loads(Path(f"out/cells/{narrow.cell}/record.json").read_text())["status"] == "wrong"


def test_different_instances_are_not_checked_against_each_other(run):
    ran = run("problem.suppliers=2", "problem.customers=2", "seed=0,1", "problem.segments=2,3")
    assert (ran.status, ran.runs().objective.nunique()) == (0, 4)


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_grid_leaves_no_process_and_keeps_its_cells(run, faults, tmp_path, sent):
    arguments = *faults, *OWN_MODEL, "method=direct,mishap", "method.kind=hang", "jobs=1"
    restore = lambda: signal.signal(signal.SIGINT, signal.default_int_handler)  # noqa: E731
    with start(*arguments, "tracking=none", "output=out", cwd=tmp_path, preexec_fn=restore) as grid:
        try:
            wait_for(
                lambda: any(
                    "hanging" in log.read_text() for log in tmp_path.glob("out/cells/*/solver.log")
                )
            )
            children = psutil.Process(grid.pid).children(recursive=True)
            second = run(*OWN_MODEL)
        finally:
            grid.send_signal(sent)
        out = grid.communicate(timeout=30)[0]
    assert (second.status, "another grid is running in out" in second.err) == (2, True)
    wait_for(lambda: all(map(is_gone, children)))
    assert sent == signal.SIGKILL or (grid.returncode, "the same command resumes" in out) == (
        130,
        True,
    )
    assert "1 already stored" in run(*arguments, "--dry-run").out
