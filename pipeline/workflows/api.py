"""Solving one model, and running a grid, from Python."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter
from typing import Any

import pandas as pd

from pipeline.analysis.recognise import recognised
from pipeline.experiment.catalog import CELL_GROUPS, Catalog
from pipeline.experiment.compose import Composer
from pipeline.experiment.plan import plan
from pipeline.experiment.settings import CellSettings
from pipeline.experiment.study import read_study
from pipeline.experiment.verdict import judge
from pipeline.methods.base import Task
from pipeline.methods.cutting import route
from pipeline.methods.referee import Referee
from pipeline.model.errors import InputError, Unsupported, suggest
from pipeline.model.gap import relative_gap
from pipeline.model.model import Model
from pipeline.report.live import plain_console
from pipeline.solvers.base import Setup
from pipeline.workflows.run import run_grid

KEYS = {*CELL_GROUPS, *CellSettings.model_fields} - {"problem", "stages", "memory_limit"}


@dataclass(frozen=True)
class Solution:
    """The fields mean what the result columns of these names do."""

    status: str
    message: str = ""
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    seconds: float = 0.0
    values: dict[str, float] | None = None
    """The verified point, by variable name."""


def solve(model: Model, *, config_dir: str | Path | None = None, **keys: Any) -> Solution:
    """Solve one cell in this process, and store nothing. `keys` are those of the command line."""
    for key in keys:
        if key not in KEYS and key.partition(".")[0] not in KEYS & set(CELL_GROUPS):
            raise InputError(f"unknown key '{key}'. {suggest(key, KEYS)}")
    composer = Composer(Catalog(_folders(config_dir)))
    recipe, model = composer.recipe(keys)[0], recognised(model)
    composer.refuse_unused_options()
    settings = recipe.settings
    try:
        rewriting, algorithm = route(recipe.method, model.kinds, recipe.formulations, recipe.solver)
        started = perf_counter()
        referee = Referee(rewritten := rewriting.apply(model), settings.gap)
        setup = Setup(seed=settings.seed, threads=settings.threads, log=False)
        task = Task(rewritten, recipe.solver, setup, referee, started + settings.time_limit)
        status, message = judge(algorithm.solve(task), referee)
    except Unsupported as reason:
        return Solution("unsupported", str(reason))
    referee.sample()
    (_, objective, bound), seconds = referee.history[-1], perf_counter() - started
    if status in ("infeasible", "unbounded"):
        return Solution(status, message, seconds=seconds)
    gap = None if objective is None or bound is None else relative_gap(objective, bound)
    names, columns = model.named_columns()
    best = referee.best
    values = dict(zip(names, best.point[columns].tolist(), strict=True)) if best else None
    return Solution(status, message, objective, bound, gap, seconds, values)


def run(*overrides: str, config_dir: str | Path | None = None, force: bool = False) -> pd.DataFrame:
    """As `formbench run`. Returns the rows of runs.csv."""
    catalog = Catalog(_folders(config_dir))
    return run_grid(plan(read_study(overrides, catalog), catalog), plain_console(), force=force)


def _folders(folder: str | Path | None) -> Sequence[Path]:
    return [] if folder is None else [Path(folder)]
