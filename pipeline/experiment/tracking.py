"""Where runs are tracked. The result folder is complete without it."""

import os
import re
import shlex
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from pathlib import Path
from queue import SimpleQueue
from typing import Any
from urllib.parse import quote

from pydantic import Field, field_validator

from pipeline.experiment.processes import CONTEXT, spawn
from pipeline.experiment.record import Manifest
from pipeline.experiment.store import Store
from pipeline.model.errors import InputError, abridged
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

    def finish(self, summary: dict[str, float], with_report: bool) -> str | None:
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

    def require_runs(self) -> None:
        if self.database and not self.database.is_file():
            raise InputError(
                f"there are no runs in {self.database}. Run a grid here first, as with "
                "'formbench run experiment=quickstart', or name a store with tracking.uri=..."
            )

    def download(self, experiment: str, destination: Path) -> list[Path]:
        """An experiment's grids as result folders."""
        self.require_runs()
        os.environ.update(
            QUIET_MLFLOW | dict(os.environ) | {"MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false"}
        )
        from pipeline.experiment.mlflow_download import download

        try:
            return download(self.address, experiment, destination)
        except InputError:
            raise
        except Exception as error:  # each kind of store has errors of its own
            reason = abridged(self.redacted(str(error)), 200)
            raise InputError(f"MLflow could not be read ({reason}). Check tracking.uri.") from None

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
        inbox, outbox = CONTEXT.Pipe(duplex=False)
        self._process, self._answer = spawn(
            _upload, Path(os.devnull), tracking, store, manifest, inbox
        )
        inbox.close()
        # The pipe fills up while the uploader lags, and the grid must not wait for that.
        self._queue: SimpleQueue[Any] = SimpleQueue()
        threading.Thread(target=self._forward, args=(outbox,), daemon=True).start()

    def _forward(self, outbox: Connection) -> None:
        with outbox, suppress(OSError):
            while (item := self._queue.get()) is not None:
                outbox.send(item)

    def add(self, cell: str) -> None:
        self._queue.put(cell)

    def finish(self, summary: dict[str, float], with_report: bool) -> str | None:
        self._queue.put((summary, with_report))
        try:
            failure: str | None = self._answer.recv()
        except EOFError:
            return "the uploading process died"
        return failure

    def stop(self) -> None:
        self._process.kill()
        self._process.join()
        self._queue.put(None)
        self._answer.close()


def _upload(
    answer: Connection,
    tracking: MlflowTracking,
    store: Store,
    manifest: Manifest,
    inbox: Connection,
) -> None:
    with suppress(OSError):
        os.nice(15)
    os.environ.update(QUIET_MLFLOW | dict(os.environ))
    try:
        from pipeline.experiment.mlflow_upload import Uploader

        uploader = Uploader(tracking.address, tracking.database, store, manifest)
        while isinstance(item := inbox.recv(), str):
            uploader.upload(item)
        uploader.finish(*item)
    except Exception as error:
        answer.send(abridged(tracking.redacted(f"{type(error).__name__}: {error}"), 200))
    else:
        answer.send(None)
