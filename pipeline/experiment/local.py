"""Each cell in its own process on this machine, with deadline and memory enforced from outside."""

import resource
import signal
import sys
from collections.abc import Generator, Iterable
from contextlib import suppress
from itertools import islice
from multiprocessing.connection import Connection, wait
from typing import Any

import psutil

from pipeline.experiment.cell import Cell
from pipeline.experiment.executor import Executor, Progress
from pipeline.experiment.processes import spawn
from pipeline.experiment.stages import run_stages
from pipeline.experiment.store import Store

POLL_SECONDS = 0.1
LOAD_SECONDS = 600.0
"""The least that loading an instance may take. It is not charged to the contestant."""


def allowance(time_limit: float) -> float:
    """When a stage is stopped from outside. Solvers look at their clocks only now and then."""
    return 1.1 * time_limit + 3


class LocalExecutor(Executor):
    def run(
        self, cells: Iterable[Cell], jobs: int, store: Store
    ) -> Generator[Progress, None, None]:
        waiting = iter(cells)
        running: list[_Worker] = []
        try:
            while True:
                for cell in islice(waiting, jobs - len(running)):
                    running.append(_Worker(cell, store))
                    yield running[-1].progress
                if not running:
                    return
                wait([worker.connection for worker in running], POLL_SECONDS)
                for worker in list(running):
                    has_news = worker.poll()
                    if worker.progress.done:
                        worker.stop()
                        running.remove(worker)
                    if has_news or worker.progress.done:
                        yield worker.progress
        finally:
            for worker in running:
                worker.stop()


class _Worker:
    def __init__(self, cell: Cell, store: Store) -> None:
        store.begin(cell.id, cell.recipe.config())
        self.process, self.connection = spawn(_work, store.log(cell.id), cell)
        self.progress = Progress(cell)

    def poll(self) -> bool:
        """Take the cell's news and enforce its limits. Returns whether there were news."""
        has_news = False
        try:
            while not self.progress.done and self.connection.poll():
                self.progress.take(self.connection.recv())
                has_news = True
        except (EOFError, OSError):
            self.process.join(5)
            self.progress.end("error", self._obituary())
        if not self.progress.done:
            self._enforce_limits()
        return has_news

    def _enforce_limits(self) -> None:
        progress, settings = self.progress, self.progress.cell.recipe.settings
        with suppress(psutil.Error):
            megabytes = psutil.Process(self.process.pid).memory_info().rss / 2**20
            progress.outcome.peak_mb = max(progress.outcome.peak_mb or 0.0, megabytes)
        seconds = max(
            allowance(settings.time_limit), LOAD_SECONDS if progress.stage == "load" else 0
        )
        if settings.memory_limit and (progress.outcome.peak_mb or 0) > settings.memory_limit:
            progress.end(
                "memory_limit",
                f"passed {settings.memory_limit:g} MB in the {progress.stage} stage.",
            )
        elif progress.stage_seconds > seconds:
            progress.end(
                "time_limit", f"the {progress.stage} stage overran, and was stopped from outside."
            )

    def _obituary(self) -> str:
        code = self.process.exitcode or 0
        cause = f"signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exit status {code}"
        return f"the process ended with {cause} in the {self.progress.stage} stage; see solver.log."

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.process.close()
        self.connection.close()


def _work(connection: Connection, cell: Cell) -> None:
    def report(news: dict[str, Any]) -> None:
        if "status" in news:
            sys.stdout.flush()
            sys.stderr.flush()
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        connection.send({"peak_mb": peak / (2**20 if sys.platform == "darwin" else 2**10)} | news)

    run_stages(cell, report)
