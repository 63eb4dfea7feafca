"""Processes, ports and MLflow stores, for tests that run the real things."""

import signal
import socket
import time
import urllib.request
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import psutil
from mlflow import MlflowClient

from helpers import TARIFF, start
from pipeline.experiment.store import Store

OWN_MODEL = "problem=model", f"problem.file={TARIFF}"


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@contextmanager
def in_terminal(*arguments, cwd, **options):
    """The command in a process group of its own, which Ctrl-C would signal as a whole."""

    def listen():
        signal.signal(signal.SIGINT, signal.default_int_handler)

    with start(
        *arguments, cwd=cwd, preexec_fn=listen, start_new_session=True, **options
    ) as command:
        try:
            yield command
        finally:
            command.kill()


@contextmanager
def ui(folder, *arguments, port=None):
    """A real `mlflow server` on loopback."""
    port = port or free_port()
    with start("ui", *arguments, "--port", port, cwd=folder) as server:

        def is_up():
            assert server.poll() is None, server.stdout.read()
            try:
                urllib.request.urlopen(f"http://127.0.0.1:{port}/health").close()
            except OSError:
                return False
            return True

        try:
            wait_for(is_up)
            yield psutil.Process(server.pid), f"http://127.0.0.1:{port}"
        finally:
            children = psutil.Process(server.pid).children(recursive=True)
            server.terminate()
            survivors = psutil.wait_procs(children, timeout=20)[1]
            for survivor in survivors:
                survivor.kill()
    assert not survivors


def tracked(client, name):
    """The parent run and the children of an experiment."""
    runs = client.search_runs([client.get_experiment_by_name(name).experiment_id], max_results=5000)
    (parent,) = [run for run in runs if "mlflow.parentRunId" not in run.data.tags]
    return parent, [
        run for run in runs if run.data.tags.get("mlflow.parentRunId") == parent.info.run_id
    ]


def finishes(folder="out"):
    """When each stored cell finished."""
    store = Store(Path(folder))
    return {record.id: record.finished for record in map(store.record, store.cells()) if record}


def agreed(uri, folder="out"):
    """The statuses, once the records, runs.csv and MLflow are seen to hold each cell once."""
    store = Store(Path(folder))
    stored = [(record.id, record.status) for record in map(store.record, store.cells())]
    runs = pd.read_csv(store.root / "runs.csv", dtype={"cell": str})
    children = tracked(MlflowClient(uri), store.manifest().name)[1]
    assert sorted(zip(runs.cell, runs.status, strict=True)) == stored
    assert (
        sorted((run.data.tags["formbench.cell"], run.data.tags["status"]) for run in children)
        == stored
    )
    ends = {run.data.tags["formbench.cell"]: run.info.end_time for run in children}
    assert ends == {cell: round(1000 * end) for cell, end in finishes(folder).items()}
    return list(runs.status)
