import pandas as pd
import pytest

from pipeline.report.ranking import rank


def runs(*rows):
    frame = pd.DataFrame(rows, columns=["contestant", "instance_id", "status", "solve_seconds"])
    sizes = dict.fromkeys(["columns", "rows", "nonzeros", "integers", "nodes"], 1)
    return frame.assign(
        seed=0,
        sense="min",
        time_limit=63.0,
        build_seconds=1.0,
        objective=10.0,
        relaxation_bound=9.0,
        **sizes,
    )


def test_failures_are_charged_the_limit():
    table = rank(
        runs(
            ("steady", "a", "optimal", 2),
            ("steady", "b", "infeasible", 7),
            ("flaky", "a", "optimal", 2),
            ("flaky", "b", "wrong", 0),
        ),
        baseline="flaky",
    ).table
    # sqrt((3 + 1) * (8 + 1)) - 1 and sqrt((3 + 1) * (63 + 1)) - 1
    assert table.seconds.to_dict() == pytest.approx({"steady": 5, "flaky": 15})
    assert (table.solved.tolist(), table.speedup.tolist()) == ([2, 1], pytest.approx([3, 1]))
    assert table.relaxation_gap.tolist() == pytest.approx([0.1, 0.1])


def test_means_cover_what_all_could_attempt():
    ranking = rank(
        runs(
            *(("everywhere", name, "optimal", seconds) for name, seconds in (("a", 1), ("b", 50))),
            ("partly", "a", "optimal", 2),
            ("partly", "b", "unsupported", None),
            *(("nowhere", name, "unsupported", None) for name in "ab"),
        ),
        baseline=None,
    )
    assert ranking.table.seconds.to_dict() == pytest.approx({"everywhere": 2, "partly": 3})
    assert (ranking.runs, ranking.left_out) == (1, 1)
