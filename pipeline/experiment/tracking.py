"""Where runs are tracked. The result folder is complete without it."""

import os
import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any
from urllib.parse import quote

from pydantic import Field, field_validator

from pipeline.experiment.processes import CONTEXT, spawn
from pipeline.experiment.record import Manifest
from pipeline.experiment.store import Store
from pipeline.model.errors import abridged
from pipeline.model.options import Options

RESULTS = Path("results")
DEFAULT_DATABASE = RESULTS / "mlflow.db"

QUIET_MLFLOW = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_DISABLE_AGENT_HINT": "true",
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "15",
}
"""Defaults; the user's environment has the last word."""


class Tracker:
    """Follows one grid. This one keeps nothing."""

    def add(self, cell: str) -> None:
        """The cell's record is new or has changed."""

    def finish(self, summary: dict[str, float]) -> str | None:
        """Wait until everything is tracked. Returns what went wrong, if anything did."""
        return None


class Tracking(Options):
    @contextmanager
    def follow(self, store: Store, manifest: Manifest) -> Iterator[Tracker]:
        yield Tracker()

    def directions(self) -> str | None:
        """How the user gets to see the runs."""
        return None


class MlflowTracking(Tracking):
    uri: str | None = Field(None, description=f"a server or database; default {DEFAULT_DATABASE}")

    @field_validator("uri")
    @classmethod
    def _is_a_store(cls, uri: str | None) -> str | None:
        if uri and (uri.startswith("file:") or not re.match(r"[\w+-]+://|databricks$", uri)):
            raise ValueError(
                "MLflow no longer tracks to a plain folder. Give a database, as in "
                "sqlite:///runs.db, or a server, as in http://localhost:5000."
            )
        return uri

    @property
    def database(self) -> Path | None:
        """The file of an embedded store."""
        if self.uri is None:
            return DEFAULT_DATABASE.absolute()
        embedded = self.uri.startswith("sqlite:///")
        return Path(self.uri.removeprefix("sqlite:///")).absolute() if embedded else None

    @property
    def address(self) -> str:
        if self.database is None:
            return str(self.uri)
        # SQLAlchemy would take a ? for the start of options, and decode what follows a %.
        return "sqlite:///" + re.sub("[%?]", lambda mark: quote(mark[0]), str(self.database))

    def redacted(self, text: str) -> str:
        """Without the credentials that the URI may hold."""
        return re.sub(r"://\S*@", "://***@", text)

    def directions(self) -> str | None:
        if self.uri is None:
            return "formbench ui"
        shown = self.redacted(self.uri)
        return (
            shown
            if shown.startswith("http")
            else f"formbench ui {shlex.quote(f'tracking.uri={shown}')}"
        )

    @contextmanager
    def follow(self, store: Store, manifest: Manifest) -> Iterator[Tracker]:
        tracker = _MlflowTracker(self, store, manifest)
        try:
            yield tracker
        finally:
            tracker.stop()


class _MlflowTracker(Tracker):
    """Uploads from a process of low priority, which takes only the time that cells leave over."""

    def __init__(self, tracking: MlflowTracking, store: Store, manifest: Manifest) -> None:
        self._queue = CONTEXT.Queue()
        arguments = tracking, store, manifest, self._queue
        self._process, self._answer = spawn(_upload, Path(os.devnull), *arguments)

    def add(self, cell: str) -> None:
        self._queue.put(cell)

    def finish(self, summary: dict[str, float]) -> str | None:
        self._queue.put(summary)
        try:
            failure: str | None = self._answer.recv()
        except EOFError:
            return "the uploading process died"
        return failure

    def stop(self) -> None:
        self._process.kill()
        self._process.join()
        self._queue.cancel_join_thread()
        self._queue.close()
        self._answer.close()


def _upload(
    answer: Connection, tracking: MlflowTracking, store: Store, manifest: Manifest, queue: Any
) -> None:
    with suppress(OSError):
        os.nice(15)
    os.environ.update(QUIET_MLFLOW | dict(os.environ))
    try:
        from pipeline.experiment.mlflow_upload import Uploader

        uploader = Uploader(tracking.address, tracking.database, store, manifest)
        while isinstance(item := queue.get(), str):
            uploader.upload(item)
        uploader.finish(item)
    except Exception as error:
        answer.send(abridged(tracking.redacted(f"{type(error).__name__}: {error}"), 200))
    else:
        answer.send(None)
