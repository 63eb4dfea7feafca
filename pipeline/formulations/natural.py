"""The order in which kinds of structure are rewritten, and the plain rewrites of each."""

from pipeline.formulations.base import Formulation
from pipeline.formulations.columns import Columns
from pipeline.formulations.convex.plain import (
    FormAsCone,
    PlainBall,
    PlainForm,
    PlainTerms,
    SumOfSquares,
)
from pipeline.formulations.covering.reach import CoverReduced
from pipeline.formulations.disjunctive.big_m import BigM
from pipeline.formulations.packing.compact_cone import CompactCone
from pipeline.formulations.piecewise.convex_combination import ConvexCombination
from pipeline.formulations.piecewise.sos2 import Sos2Weights
from pipeline.formulations.production.linear import TrueCurves
from pipeline.formulations.routing.edges import EdgeBalance
from pipeline.formulations.set_functions import (
    EdgeDistances,
    Linearised,
    LogDetAsCones,
    RatiosAsCones,
)
from pipeline.formulations.sos.adjacent_pairs import AdjacentPairs
from pipeline.formulations.sos.as_curves import SetsAsCurves
from pipeline.formulations.sos.one_member import OneMember
from pipeline.formulations.tranches import TrancheBinaries
from pipeline.model.chance import Chance
from pipeline.model.cones import Cones, LazyCones
from pipeline.model.contracts import Contracts
from pipeline.model.convex import ConvexTerms, LazyTerms, SwitchedTerms
from pipeline.model.covering import Covering
from pipeline.model.cuts import Cuts
from pipeline.model.disjunctions import Disjunctions
from pipeline.model.indicators import Indicators
from pipeline.model.multiway import CutWeight
from pipeline.model.nonlinear import Monomials, Products, Univariate
from pipeline.model.packing import Packing
from pipeline.model.piecewise import PiecewiseLinear
from pipeline.model.quadratic import QuadraticForm, SparseNorm, SwitchedBall, SwitchedForm
from pipeline.model.reservoirs import Reservoirs
from pipeline.model.routing import Routing
from pipeline.model.set_functions import LogDet, Polynomial, Ratios
from pipeline.model.sos import Sos1, Sos2
from pipeline.model.structure import Kind
from pipeline.model.surfaces import Surfaces

NATURAL: dict[Kind, dict[str, Formulation]] = {
    # Before the functions that emit them: a model's own sets are rewritten for a solver that
    # lacks them, while the formulation `sos2` is never turned into something else.
    Sos2: {"adjacent_pairs": AdjacentPairs(), "sets_as_curves": SetsAsCurves()},
    Sos1: {"one_member": OneMember()},
    Reservoirs: {"true_curves": TrueCurves()},
    Disjunctions: {"big_m": BigM()},
    Chance: {"big_m": BigM()},
    Covering: {"cover_reduced": CoverReduced()},
    Contracts: {"tranches": TrancheBinaries()},
    CutWeight: {"edge_distances": EdgeDistances()},
    Polynomial: {"linearised": Linearised()},
    LogDet: {"log_det_as_cones": LogDetAsCones()},
    Ratios: {"ratios_as_cones": RatiosAsCones()},
    Indicators: {"big_m": BigM()},
    Routing: {"edge_balance": EdgeBalance()},
    Packing: {"compact_cone": CompactCone()},
    Columns: {},
    SwitchedBall: {"plain_cone": PlainBall()},
    SparseNorm: {"plain_cone": PlainBall()},
    SwitchedForm: {"plain_form": PlainForm()},
    SwitchedTerms: {"plain_terms": PlainTerms()},
    QuadraticForm: {"sum_of_squares": SumOfSquares(), "form_as_cone": FormAsCone()},
    Cones: {},
    ConvexTerms: {},
    LazyCones: {},
    LazyTerms: {},
    Univariate: {},
    Products: {},
    Monomials: {},
    Surfaces: {"convex_combination": ConvexCombination()},
    PiecewiseLinear: {"sos2": Sos2Weights(), "convex_combination": ConvexCombination()},
    Cuts: {},
}
