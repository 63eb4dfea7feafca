"""Contestants ranked on one problem."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.experiment.record import PROVEN
from pipeline.model.gap import NEAR_ZERO

SHIFT_SECONDS = 1.0
SHIFT_NODES = 10.0
PAIRING = ["instance_id", "seed"]


@dataclass(frozen=True)
class Ranking:
    table: pd.DataFrame
    """By contestant, fastest first."""

    runs: int
    """How many instance and seed pairs the means cover: those that all contestants attempted."""

    left_out: int


def shifted_geometric_mean(values: "pd.Series[float]", shift: float) -> float:
    known = values.dropna().to_numpy(dtype=float)
    return float(np.exp(np.log(known + shift).mean()) - shift) if known.size else np.nan


def rank(runs: pd.DataFrame, baseline: str | None) -> Ranking:
    """Rank one problem's rows of the runs table. A run without a proof is charged its limit."""
    attempted = runs[runs["status"] != "unsupported"]
    present = attempted.groupby(PAIRING)["contestant"].transform("nunique")
    common = attempted[present == attempted["contestant"].nunique()]

    solved = common["status"].isin(PROVEN)
    spent = common["build_seconds"].fillna(0) + common["solve_seconds"].fillna(0)
    sign = common["sense"].map({"min": 1.0, "max": -1.0}).astype(float)
    best = sign * (sign * common["objective"]).groupby(common["instance_id"]).transform("min")
    scored = common.assign(
        solved=solved,
        seconds=spent.where(solved, common["time_limit"]),
        relaxation_gap=(best - common["relaxation_bound"]).abs() / best.abs().clip(lower=NEAR_ZERO),
    )
    table = scored.groupby("contestant", sort=False).agg(
        solved=("solved", "sum"),
        seconds=("seconds", lambda values: shifted_geometric_mean(values, SHIFT_SECONDS)),
        relaxation_gap=("relaxation_gap", "mean"),
        **{
            column: (column, "mean")
            for column in (
                "relaxation_bound",
                "columns",
                "rows",
                "nonzeros",
                "integers",
                "build_seconds",
            )
        },
    )
    nodes = scored["nodes"].astype(float).groupby(scored["contestant"])
    table["nodes"] = nodes.agg(lambda values: shifted_geometric_mean(values, SHIFT_NODES))
    if baseline is not None and baseline in table.index:
        table["speedup"] = table["seconds"][baseline] / table["seconds"]
    table = table.sort_values(["seconds", "solved"], ascending=[True, False], kind="stable")
    covered, every = (len(rows[PAIRING].drop_duplicates()) for rows in (common, attempted))
    return Ranking(table, covered, every - covered)
