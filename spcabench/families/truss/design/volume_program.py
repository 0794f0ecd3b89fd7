"""The truss subproblem in the volumes alone, for the backend ``structured``."""

import numpy as np

from spcabench.core.arrays import Indices, Mask
from spcabench.families.truss.design.terms import Terms
from spcabench.families.truss.mechanics.sides import EULER
from spcabench.families.truss.structured.program import VolumeProgram


def size(terms: Terms, rows: Indices | None) -> int:
    """About how many bytes it takes to hold the program and to solve it."""
    model, checks = terms.model, _checks(terms, rows)[0].size
    columns, bars = _columns(terms).shape[1], model.group.size
    return 8 * (checks * columns * (4 * bars + 40 * columns) + 6 * bars * (bars + len(terms.units)))


def build(terms: Terms, rows: Indices | None) -> VolumeProgram:
    """The program for both sides of the constraints ``rows``, or for all."""
    model, sides, at = terms.model, terms.model.sides, terms.at
    case, euler, response = _checks(terms, rows)
    load = _columns(terms)[case]
    pair = response[:, None], load
    # Euler's limit is a check of its own, whose two sides both bound the main load's compression.
    side = np.where(euler[:, None], EULER, np.arange(2))
    sign = np.where(np.arange(load.shape[1]) == 0, sides.sign_of[side, None], np.arange(2)[:, None])
    # Each response is measured in its limit. A column that only pads its case counts for nothing.
    unit = sides.units[side, response[:, None]].min(axis=1, keepdims=True)
    limits = (sides.units * sides.allowance(terms.volumes))[side, response[:, None]] / unit
    weight = (load >= 0) / unit
    slopes = terms.slopes(*pair)
    slopes *= weight[:, :, None]
    if model.grouped:
        slopes = (model.members @ slopes.reshape(-1, model.group.size).T).T.reshape(*load.shape, -1)
    signs, load_weight, response_weight = (
        array[sign, response[:, None, None], load[:, None]]
        for array in (terms.signs, terms.load_weight, terms.response_weight)
    )
    growth = None
    if euler.any():
        growth = np.zeros((case.size, model.variables))
        growth[euler, model.group[model.stressed[response[euler]]]] = limits[euler, 0]
    kept, place = np.unique(response, return_inverse=True)
    vectors = np.concatenate([np.arange(terms.loads), terms.loads + kept])
    return VolumeProgram(
        origin=at.x,
        cost=model.cost * at.x / at.objective,
        lower=terms.lower / at.x,
        upper=terms.upper / at.x,
        group=model.group if model.grouped else None,
        basis=None if terms.separable else at.strain_basis,
        units=terms.units[vectors],
        load=np.maximum(load, 0),
        response=terms.loads + place,
        values=at.responses[pair] * weight,
        slopes=slopes,
        signs=signs,
        load_weight=load_weight * weight[:, None],
        response_weight=response_weight * weight[:, None],
        limits=limits,
        growth=growth,
        sets=_sets(terms)[case] if max(map(len, model.sets)) > 1 else None,
        weights=terms.weight_vectors,
        carried=terms.carried[vectors],
    )


def _checks(terms: Terms, rows: Indices | None) -> tuple[Indices, Mask, Indices]:
    """For each check of the constraints ``rows``: its case, whether it is Euler's, its response."""
    wanted = np.full(terms.at.constraints.size, rows is None)
    if rows is not None:
        wanted[rows] = True
    wanted = terms.model.sides.placed(wanted)
    kinds = np.stack([wanted[:, :EULER].any(axis=1), wanted[:, EULER:].any(axis=1)], axis=1)
    case, kind, response = np.nonzero(kinds)
    return case, kind == 1, response


def _columns(terms: Terms) -> Indices:
    """For each load case, its load vectors, padded with -1 to the longest case."""
    first, end = np.array([(main, perturbed.stop) for main, perturbed in terms.model.cases]).T
    columns = first[:, None] + np.arange((end - first).max())
    return np.where(columns < end[:, None], columns, -1)


def _sets(terms: Terms) -> Indices:
    """For each load case, the set of each of its perturbations. The padding joins the last."""
    columns = _columns(terms)[:, 1:]
    starts = np.array([one.start for sets in terms.model.sets for one in sets])
    return np.isin(columns, starts).cumsum(axis=1)
