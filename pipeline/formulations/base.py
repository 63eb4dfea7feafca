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

    consumes: ClassVar[Kinds] = frozenset()
    """Further kinds, whose structures it removes as it stands in for them too."""

    in_place: ClassVar[bool] = False
    """Whether the structure stays in the model, and the formulation only adds to it."""

    keeps_points: ClassVar[bool] = True
    """Whether no optimum is lost. Only then do its bounds hold for the original problem."""

    adds_points: ClassVar[bool] = False
    """Whether it admits points that are not feasible, and leaves nothing to enforce them by."""

    locally_ideal: ClassVar[bool] = False
    """Whether every vertex of the relaxation of one structure is integral."""

    @property
    def is_exact(self) -> bool:
        return self.keeps_points and not self.adds_points

    def apply(self, model: Model, structure: Any, /) -> list[str]:
        """Rewrite, and return remarks on the form that was used."""
        self.rewrite(model, structure)
        return []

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
