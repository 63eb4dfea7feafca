"""Choosing and applying the rewrites that take a model to a solver."""

from collections.abc import Mapping
from dataclasses import dataclass

from pipeline.formulations.base import Formulation
from pipeline.formulations.piecewise.convex_combination import ConvexCombination
from pipeline.formulations.piecewise.sos2 import Sos2Weights
from pipeline.formulations.sos.adjacent_pairs import AdjacentPairs
from pipeline.model.errors import InputError, Unsupported
from pipeline.model.model import Model
from pipeline.model.piecewise import PiecewiseLinear
from pipeline.model.sos import Sos2
from pipeline.model.structure import Kind, Kinds

NATURAL: dict[Kind, dict[str, Formulation]] = {
    Sos2: {"adjacent_pairs": AdjacentPairs()},
    PiecewiseLinear: {"sos2": Sos2Weights(), "convex_combination": ConvexCombination()},
}
"""Every kind of structure, in the order of rewriting, with its plain rewrites by preference.

SOS2 sets come before the functions that emit them. So a model's own sets are rewritten for a
solver that lacks them, while the formulation `sos2` is never turned into something else.
"""


@dataclass(frozen=True)
class Rewriting:
    """Named formulations in the order in which they apply, and the kinds that are left."""

    steps: tuple[tuple[str, Formulation], ...]
    remaining: Kinds

    def apply(self, original: Model) -> Model:
        model = original.copy()
        for _, formulation in self.steps:
            taken = [part for part in model.structures if type(part) is formulation.accepts]
            model.structures = [
                part for part in model.structures if type(part) is not formulation.accepts
            ]
            for structure in taken:
                formulation.rewrite(model, structure)
        return model


def by_kind(chosen: Mapping[str, Formulation]) -> dict[Kind, tuple[str, Formulation]]:
    """The choice for each kind of structure. Two choices for one kind are refused."""
    choices: dict[Kind, tuple[str, Formulation]] = {}
    for name, formulation in chosen.items():
        if formulation.accepts in choices:
            other = choices[formulation.accepts][0]
            raise InputError(
                f"{other} and {name} both rewrite {formulation.accepts.plural}, so one cell cannot "
                f"use both. To compare them, write formulation={other},{name} without brackets."
            )
        choices[formulation.accepts] = name, formulation
    return choices


def plan_rewrites(kinds: Kinds, chosen: Mapping[str, Formulation], takes: Kinds) -> Rewriting:
    """The chosen formulations, and natural ones for the other kinds that are not in `takes`."""
    choices, steps = by_kind(chosen), []
    for kind, plain in NATURAL.items():
        step = choices.get(kind)
        if step and kind not in kinds:
            raise Unsupported(
                f"{step[0]} rewrites {kind.plural}, and this model has none. "
                "Use formulation=natural."
            )
        if not step and kind in kinds - takes:
            step = next((entry for entry in plain.items() if entry[1].emits <= takes), None)
        if step:
            steps.append(step)
            kinds = kinds - {kind} | step[1].emits
    return Rewriting(tuple(steps), kinds)
