"""What every part of a model that is not linear has in common."""

from abc import ABC, abstractmethod
from typing import ClassVar, TypeAlias

from pipeline.model.affine import Floats


class Structure(ABC):
    """A batch of like constraints that keeps its meaning, so that formulations can rewrite it."""

    plural: ClassVar[str]
    """How messages name this kind of structure."""

    discrete: ClassVar[bool] = False
    """Whether it stands for a choice, which the continuous relaxation drops with integrality."""

    name: str

    @abstractmethod
    def violation(self, point: Floats) -> Floats:
        """How far each member of the batch is from holding, relative to its own scale."""

    def settle(self, point: Floats) -> None:  # noqa: B027
        """Give the variables that this structure defines their exact values, in place."""


Kind: TypeAlias = type[Structure]
Kinds: TypeAlias = frozenset[Kind]


def describe(kinds: Kinds) -> str:
    return " and ".join(sorted(kind.plural for kind in kinds))
