"""The truss subproblem in the volumes alone, for the backend ``structured``."""

import numpy as np

from spcabench.core.arrays import Indices
from spcabench.core.programs.volumes import VolumeProgram
from spcabench.truss.design.terms import Terms


def size(terms: Terms, rows: Indices | None) -> int:
    """About how many bytes it takes to hold the program and to solve it."""
    model, checks = terms.model, _checks(terms, rows)[0].size
    columns, bars = _columns(terms).shape[1], model.group.size
    return 8 * (checks * columns * (4 * bars + 40 * columns) + 6 * bars * (bars + len(terms.units)))


def build(terms: Terms, rows: Indices | None) -> VolumeProgram:
    """The program for both sides of the constraints ``rows``, or for all."""
    model, at = terms.model, terms.at
    case, response = _checks(terms, rows)
    load = _columns(terms)[case]
    pair = response[:, None], load
    # Each response is measured in its limit. A column that only pads its case counts for nothing.
    unit = model.limits.min(axis=0)[response, None]
    weight = (load >= 0) / unit
    slopes = terms.vectors[load] * terms.vectors[terms.loads + response, None]
    slopes *= weight[:, :, None]
    if model.grouped:
        slopes = (model.members @ slopes.reshape(-1, model.group.size).T).T.reshape(*load.shape, -1)
    signs, load_weight, response_weight = np.array(
        [terms.signs, terms.load_weight, terms.response_weight]
    )[:, :, response[:, None], load].transpose(0, 2, 1, 3)
    kept, place = np.arange(model.limits.shape[1]), response
    if rows is not None:
        kept, place = np.unique(response, return_inverse=True)
    return VolumeProgram(
        origin=at.x,
        cost=model.cost * at.x / at.objective,
        lower=terms.lower / at.x,
        upper=terms.upper / at.x,
        group=model.group if model.grouped else None,
        basis=None if terms.separable else at.strain_basis,
        units=np.concatenate([terms.units[: terms.loads], terms.units[terms.loads + kept]]),
        load=np.maximum(load, 0),
        response=terms.loads + place,
        values=at.responses[pair] * weight,
        slopes=slopes,
        signs=signs,
        load_weight=load_weight * weight[:, None],
        response_weight=response_weight * weight[:, None],
        limits=model.limits.T[response] / unit,
    )


def _checks(terms: Terms, rows: Indices | None) -> tuple[Indices, ...]:
    """The load case and the response of each check that the constraints ``rows`` belong to."""
    wanted = np.full(terms.at.constraints.size, rows is None)
    if rows is not None:
        wanted[rows] = True
    return np.nonzero(wanted.reshape(len(terms.model.cases), 2, -1).any(axis=1))


def _columns(terms: Terms) -> Indices:
    """For each load case, its load vectors, padded with -1 to the longest case."""
    first, end = np.array([(main, perturbed.stop) for main, perturbed in terms.model.cases]).T
    columns = first[:, None] + np.arange((end - first).max())
    return np.where(columns < end[:, None], columns, -1)
