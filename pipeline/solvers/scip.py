"""SCIP: mixed-integer models, with special ordered sets."""

from collections.abc import Mapping
from typing import ClassVar, Literal, TypeAlias

from pydantic import Field

from pipeline.model.model import Model
from pipeline.model.sos import Sos2
from pipeline.model.structure import Kinds
from pipeline.solvers.base import Session, Setup, Solver

Effort: TypeAlias = Literal["default", "off", "fast", "aggressive"]


class Scip(Solver):
    title: ClassVar[str] = "SCIP"
    takes: ClassVar[Kinds] = frozenset({Sos2})
    reserved: ClassVar[Mapping[str, str]] = {
        "limits.time": "time_limit",
        "limits.gap": "gap",
        "limits.absgap": "gap",
        "limits.memory": "memory_limit",
        "lp.threads": "threads",
        "randomization.randomseedshift": "seed",
    }

    presolving: Effort = Field("default", description="default, off, fast or aggressive")
    separation: Effort = Field("default", description="default, off, fast or aggressive")
    heuristics: Effort = Field("default", description="default, off, fast or aggressive")

    def remarks(self, setup: Setup) -> list[str]:
        return ["SCIP searches on one thread"] if setup.threads > 1 else []

    def _session(self, model: Model, setup: Setup) -> Session:
        from pipeline.solvers.scip_session import ScipSession

        return ScipSession(self, model, setup)
