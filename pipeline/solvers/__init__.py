"""Solvers behind one interface.

A solver is declared in a module of its own name, which imports no solver library; the library is
imported by its session module, when a model is first loaded.
"""

from pipeline.solvers.highs import Highs
from pipeline.solvers.scip import Scip

BACKENDS = (Highs, Scip)
