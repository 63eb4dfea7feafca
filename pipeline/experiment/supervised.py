"""A cell in its own process, with deadline and memory enforced from outside."""

import resource
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, TypeVar

import psutil

from pipeline.experiment.executor import Attempt
from pipeline.experiment.processes import reap, spawn
from pipeline.experiment.settings import CellSettings
from pipeline.experiment.stages import Report

POLL_SECONDS = 0.1
LOAD_SECONDS = 600.0
"""The least that loading an instance may take. It is not charged to the contestant."""

Subject = TypeVar("Subject")


def allowance(time_limit: float) -> float:
    """When a stage is stopped from outside. Solvers look at their clocks only now and then."""
    return 1.1 * time_limit + min(3, 0.3 + 2 * time_limit)


class Supervised:
    def __init__(
        self,
        work: Callable[[Subject, Report], None],
        subject: Subject,
        settings: CellSettings,
        log: Path,
        attempt: Attempt,
    ) -> None:
        self._process, self.connection = spawn(_work, log, work, subject)
        self._settings, self._attempt = settings, attempt
        attempt.take({"stage": "load"})  # the clock starts now that the server is up

    def poll(self) -> bool:
        """Take the cell's news and enforce its limits. Returns whether there were news."""
        has_news = False
        try:
            while not self._attempt.done and self.connection.poll():
                self._attempt.take(self.connection.recv())
                has_news = True
        except (EOFError, OSError):
            self._attempt.end("error", self._obituary())
        if not self._attempt.done:
            self._enforce_limits()
        return has_news

    def _enforce_limits(self) -> None:
        attempt, settings = self._attempt, self._settings
        with suppress(psutil.Error):
            megabytes = psutil.Process(self._process.pid).memory_info().rss / 2**20
            attempt.outcome.peak_mb = max(attempt.outcome.peak_mb or 0.0, megabytes)
        seconds = max(
            allowance(settings.time_limit), LOAD_SECONDS if attempt.stage == "load" else 0
        )
        if settings.memory_limit and (attempt.outcome.peak_mb or 0) > settings.memory_limit:
            attempt.end(
                "memory_limit",
                f"passed {settings.memory_limit:g} MB in the {attempt.stage} stage.",
            )
        elif attempt.stage_seconds > seconds:
            attempt.end(
                "time_limit", f"the {attempt.stage} stage overran, and was stopped from outside."
            )

    def _obituary(self) -> str:
        code = reap(self._process, patience=5)
        cause = f"signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exit status {code}"
        hint = (
            "the system does that when memory runs out, which memory_limit prevents"
            if code == -signal.SIGKILL
            else "see solver.log"
        )
        return f"the process ended with {cause} in the {self._attempt.stage} stage; {hint}."

    def stop(self) -> None:
        reap(self._process)
        self.connection.close()


def _work(
    connection: Connection, work: Callable[[Subject, Report], None], subject: Subject
) -> None:
    with suppress(OSError):  # when memory runs out, Linux then ends a cell and not the grid
        Path("/proc/self/oom_score_adj").write_text("1000", encoding="ascii")

    def report(news: dict[str, Any]) -> None:
        if "status" in news:
            sys.stdout.flush()
            sys.stderr.flush()
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        connection.send({"peak_mb": peak / (2**20 if sys.platform == "darwin" else 2**10)} | news)

    work(subject, report)
