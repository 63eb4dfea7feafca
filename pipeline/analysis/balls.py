"""Finding the cones that limit a risk: a norm of on/off variables, below a constant.

Conic files give each entry of a cone a variable of its own, and a row that defines it.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from pipeline.analysis.bounds import Box
from pipeline.analysis.switches import Switches
from pipeline.model.affine import Affine, Bools, widened
from pipeline.model.cones import Cones
from pipeline.model.model import Model
from pipeline.model.quadratic import SwitchedBall
from pipeline.model.structure import Structure

MOST_VARIABLES = 2000


def sorted_by_switch(
    cones: Cones, model: Model, box: Box, switches: Switches
) -> Iterator[Structure]:
    lower, upper = box.of(cones.bound)
    plain = np.ones(len(lower), dtype=bool)
    candidates = np.flatnonzero((lower > 0) & np.isclose(lower, upper, rtol=1e-11, atol=0))
    if cones.other is None and candidates.size:
        is_switched = _is_switched(switches, Affine.from_columns(np.arange(model.width)))
        definitions = _definitions(model, is_switched)
        for at in candidates.tolist():
            matrix = widened(cones.body[at].matrix, model.width) @ definitions
            columns = np.unique(matrix.indices)
            apt = 1 < columns.size <= MOST_VARIABLES and is_switched[columns].all()
            if apt and not cones.body[at].constant.any():
                input, factor = (
                    Affine.from_columns(columns),
                    matrix[:, columns].toarray() / upper[at],
                )
                plain[at] = False
                yield SwitchedBall(
                    cones.member(at), factor, input, switches.find(input).on, cones.take([at])
                )
    if plain.any():
        yield cones if plain.all() else cones.take(plain)


def _is_switched(switches: Switches, variables: Affine) -> Bools:
    found = switches.find(variables)
    return np.asarray(found.found & (found.rest == 0))


def _definitions(model: Model, is_switched: Bools) -> sparse.csr_array:
    """For each variable, a row that equals it: of on/off variables, where an equality says so."""
    rows = model.rows()
    matrix = rows.take((rows.lower == 0) & (rows.upper == 0)).matrix
    others = sparse.csr_array(matrix.multiply(~is_switched))
    others.eliminate_zeros()
    single = np.flatnonzero(np.diff(others.indptr) == 1)
    defined, first = np.unique(others[single].indices, return_index=True)
    entries = 1 / others[single].data[first], (defined, single[first])
    pick = sparse.csr_array(entries, (model.width, matrix.shape[0]))
    definitions = sparse.diags_array(1.0 * ~np.isin(np.arange(model.width), defined)) + pick @ (
        others - matrix
    )
    return sparse.csr_array(definitions)
