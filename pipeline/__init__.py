"""formbench: find the fastest formulation of a mixed-integer nonlinear model by experiment.

The public Python interface is the names in `__all__`. Every module of this package is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pipeline.model.errors import InputError
    from pipeline.workflows.report import runs, summary

__version__ = "0.1.0"
__all__ = ["InputError", "runs", "summary"]

_HOMES = {"InputError": "model.errors", "runs": "workflows.report", "summary": "workflows.report"}


def __getattr__(name: str) -> Any:
    """Imported on first use, so that the command starts at once."""
    if name not in _HOMES:
        raise AttributeError(f"module 'pipeline' has no attribute '{name}'")
    return getattr(import_module(f"pipeline.{_HOMES[name]}"), name)
