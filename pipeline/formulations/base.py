"""What a formulation is."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

from pipeline.model.model import Model
from pipeline.model.options import Options
from pipeline.model.structure import Kind, Kinds


class Skip(Exception):
    """This structure is not of the shape that a formulation needs. The message says why."""


class Formulation(Options, ABC):
    """Rewrites the structures of some kinds. Its fields are its options."""

    accepts: ClassVar[Kinds]
    emits: ClassVar[Kinds] = frozenset()
    """The structures that it may add beside variables and linear rows."""

    locally_ideal: ClassVar[bool] = False
    """Whether every vertex of the relaxation of one structure is integral."""

    def warm_up(self) -> None:
        """Compile or import what it needs. This is not timed."""

    def emitted(self, kind: Kind) -> Kinds:
        """What it may add for a structure of this kind."""
        return self.emits

    @abstractmethod
    def rewrite(self, model: Model, structure: Any, /) -> None:
        """Add to `model` what stands in for `structure`, which is no longer in it.

        Raise Skip, before any change, to leave it natural.
        """
