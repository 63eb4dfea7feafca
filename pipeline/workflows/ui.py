"""The MLflow UI on the results: one worker, no job runner, and loopback only."""

import os
import socket
import sys
from typing import NoReturn

from pipeline.experiment.tracking import QUIET_MLFLOW, MlflowTracking
from pipeline.model.errors import InputError

HOST = "127.0.0.1"
USUAL_PORTS = range(5000, 5020)


def serve(tracking: MlflowTracking, port: int | None) -> NoReturn:
    """Become the MLflow server, so that Ctrl-C and signals reach it directly."""
    if tracking.address.startswith("http"):
        raise InputError(
            f"{tracking.directions()} is an MLflow server already. Open it in a browser."
        )
    if tracking.database and not tracking.database.is_file():
        raise InputError(
            f"there are no runs in {tracking.database}. Run a grid here first, as with "
            "'formbench run experiment=quickstart', or name a store with tracking.uri=..."
        )
    free = next(filter(_is_free, USUAL_PORTS if port is None else [port]), None)
    if free is None:
        raise InputError(
            f"port {port or USUAL_PORTS[0]} cannot be used. Choose another with --port."
        )
    print(f"Starting the MLflow UI at http://{HOST}:{free} (Ctrl-C stops it)", flush=True)
    environment = {
        **QUIET_MLFLOW,
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
        **os.environ,
        "MLFLOW_BACKEND_STORE_URI": tracking.address,  # an argument would show in the process list
    }
    options = ["--host", HOST, "--port", str(free), "--workers", "1"]
    quiet = ["--uvicorn-opts", "--log-level warning"]
    os.execve(
        sys.executable, [sys.executable, "-m", "mlflow", "server", *options, *quiet], environment
    )


def _is_free(port: int) -> bool:
    try:
        socket.create_server((HOST, port)).close()
    except (OSError, OverflowError):
        return False
    return port > 0
