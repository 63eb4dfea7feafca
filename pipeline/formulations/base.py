"""What a formulation is."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

from pipeline.model.model import Model
from pipeline.model.options import Options
from pipeline.model.structure import Kind, Kinds


class Formulation(Options, ABC):
    """Rewrites one kind of structure. Its fields are its options."""

    accepts: ClassVar[Kind]
    emits: ClassVar[Kinds] = frozenset()
    """The structures that it may add beside variables and linear rows."""

    locally_ideal: ClassVar[bool] = False
    """Whether every vertex of the relaxation of one structure is integral."""

    @abstractmethod
    def rewrite(self, model: Model, structure: Any, /) -> None:
        """Add to `model` what stands in for `structure`, which is no longer in it."""
