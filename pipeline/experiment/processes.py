"""Child processes, forked from a server that has imported the libraries and never solved."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable
from multiprocessing import forkserver
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any

PRELOADED = [
    "pipeline.experiment.local",
    "pipeline.solvers.highs_lp",
    "pipeline.solvers.nlp",
    "pipeline.solvers.scip_lp",
    "pipeline.solvers.scip_session",
]
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
"""Linear algebra libraries would otherwise take every core, whatever `threads` says."""

CONTEXT = multiprocessing.get_context("forkserver")


def start_server() -> None:
    """Start the server if it is not running. This returns while it is still importing."""
    CONTEXT.set_forkserver_preload(PRELOADED)
    before = {name: os.environ[name] for name in ONE_THREAD if name in os.environ}
    os.environ.update(ONE_THREAD)
    try:
        forkserver.ensure_running()
    finally:
        for name in ONE_THREAD:
            del os.environ[name]
        os.environ.update(before)


def spawn(work: Callable[..., None], log: Path, *arguments: Any) -> tuple[BaseProcess, Connection]:
    """Call `work(connection, *arguments)` in a child whose output goes to `log`."""
    start_server()
    receiver, sender = CONTEXT.Pipe(duplex=False)
    process = CONTEXT.Process(target=_child, args=(work, log, sender, *arguments), daemon=True)
    process.start()
    sender.close()
    return process, receiver


def _child(work: Callable[..., None], log: Path, *arguments: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C ends
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with log.open("ab") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    work(*arguments)
    sys.stdout.flush()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
