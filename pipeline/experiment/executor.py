"""What runs cells, and what is known of a cell while it runs."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from pipeline.experiment.cell import Cell
from pipeline.experiment.environment import hardware, versions
from pipeline.experiment.record import Outcome, Record, Status
from pipeline.experiment.store import Store
from pipeline.model.affine import Floats
from pipeline.model.options import Options


class Attempt:
    """The news of one cell, put together."""

    def __init__(self) -> None:
        self.outcome = Outcome()
        self.done = False
        self.stage = "load"
        self.started = time.time()
        self.hardware = hardware()
        self._stage_started = time.monotonic()
        self._names: list[str] = []
        self._values: Floats = np.empty(0)

    @property
    def stage_seconds(self) -> float:
        return time.monotonic() - self._stage_started

    def take(self, news: dict[str, Any]) -> None:
        """Keys are fields of the outcome, or `stage`, `sample`, `names` and `values`."""
        for key, value in news.items():
            match key:
                case "stage":
                    self.stage, self._stage_started = value, time.monotonic()
                case "sample":
                    self.outcome.history.append(value)
                case "names":
                    self._names = value
                case "values":
                    self._values = value
                case _:
                    setattr(self.outcome, key, value)
        if "status" in news:
            self.done = True
            if self.stage == "solve" and self.outcome.solve_seconds is None:
                self.outcome.solve_seconds = self.stage_seconds

    def end(self, status: Status, message: str) -> None:
        self.take({"status": status, "message": message})

    def solution(self) -> dict[str, float]:
        return dict(zip(self._names, self._values.tolist(), strict=False))


class Progress(Attempt):
    """At any moment, a cell and its news make a whole record."""

    def __init__(self, cell: Cell) -> None:
        super().__init__()
        self.cell = cell

    def adopt(self, attempt: Attempt) -> None:
        """Take the news of another machine, but keep to this one's clock."""
        vars(self).update(vars(attempt), started=self.started)

    def record(self) -> Record:
        cell, recipe = self.cell, self.cell.recipe
        return Record(
            **dict(self.outcome),
            **recipe.names,
            id=cell.id,
            instance=cell.instance.label,
            instance_id=cell.instance.id,
            seed=recipe.settings.seed,
            config=recipe.config(),
            versions=versions(),
            hardware=self.hardware,
            started=self.started,
            finished=time.time(),
        )


class Pool(ABC):
    @property
    @abstractmethod
    def jobs(self) -> int:
        """How many cells run at a time."""

    @abstractmethod
    def run(self, cells: Iterable[Cell], store: Store) -> Generator[Progress, None, None]:
        """Yield a cell's progress when it starts, when there is news, and last when it is done.

        A cell is taken only when it can start. Closing the generator stops those that run.
        """


class Executor(Options, ABC):
    @property
    def is_remote(self) -> bool:
        """Whether cells run on other machines, so that this one's cores are no limit."""
        return False

    @abstractmethod
    def pool(
        self, jobs: int | None, threads: int, tell: Callable[[str], None]
    ) -> AbstractContextManager[Pool]:
        """`jobs` is None only on a remote executor. `tell` passes a remark to the user."""

    def preview(self, jobs: int | None, threads: int) -> str | None:
        """What a dry run should show."""
        return None
