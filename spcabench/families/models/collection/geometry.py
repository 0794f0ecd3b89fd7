"""Things that must keep apart: a distance bounded from below is not convex."""

import math
from itertools import combinations

import numpy as np

from spcabench import InputError, Instance
from spcabench.families.models.collection.seeding import seeded

_ROUTE = 10.0
"""The path leads from (0, 0) to (_ROUTE, 0)."""
_DURATION, _THRUST = 10.0, 1.0


def circle_packing(size: int = 10, seed: int = 0) -> Instance:
    """The side of the smallest square that holds `size` circles of seeded radii."""
    import cvxpy as cp

    radii = seeded(seed, size, 2, 100).uniform(0.5, 1.5, size)
    first, second = np.triu_indices(size, 1)
    centres = cp.Variable((size, 2), name="centres")
    side = 2 * cp.max(cp.max(cp.abs(centres), axis=1) + radii)
    apart = cp.norm(centres[first] - centres[second], axis=1) >= radii[first] + radii[second]
    by_area = math.sqrt(math.pi * np.sum(radii**2))
    # The two largest circles need least room on a diagonal.
    by_pair = max(np.sort(radii)[-2:].sum() * (1 + math.sqrt(0.5)), 2 * radii.max())
    return Instance(
        cp.Problem(cp.Minimize(side), [apart]),
        lower_bound=float(max(by_area, by_pair)),
        origin="bound from the circles' area and from the two largest",
    )


def path_planning(size: int = 30, seed: int = 0, obstacles: int = 5) -> Instance:
    """The shortest path of `size` equal steps whose corners avoid seeded discs."""
    import cvxpy as cp

    rng = seeded(seed, size, 4, 2000)
    if not 1 <= obstacles <= 50:
        raise InputError(f"obstacles must be from 1 to 50, not {obstacles}")
    places = rng.uniform([2, -1], [_ROUTE - 2, 1], (obstacles, 2))
    radii = rng.uniform(0.6, 1.4, obstacles)
    path, length = cp.Variable((size + 1, 2), name="path"), cp.Variable(name="length")
    constraints = [
        path[0] == [0, 0],
        path[-1] == [_ROUTE, 0],
        cp.norm(path[1:] - path[:-1], axis=1) <= length / size,
    ]
    for place, radius in zip(places, radii, strict=True):
        constraints.append(cp.norm(path - np.tile(place, (size + 1, 1)), axis=1) >= radius)
    return Instance(
        cp.Problem(cp.Minimize(length), constraints),
        lower_bound=max(_detour_bound(*disc, size) for disc in zip(places, radii, strict=True)),
        origin="bound from the way round the worst disc alone",
    )


def _detour_bound(place: np.ndarray, radius: float, steps: int) -> float:
    """A step of length h between corners outside a disc clears the radius sqrt(r^2 - h^2/4).

    So a length is ruled out if the way round that smaller disc is longer. Bisect on it.
    """
    ruled_out, possible = _ROUTE, _way_round(place, radius)
    for _ in range(50):
        length = (ruled_out + possible) / 2
        cleared = math.sqrt(max(radius**2 - (length / steps) ** 2 / 4, 0.0))
        if _way_round(place, cleared) > length:
            ruled_out = length
        else:
            possible = length
    return ruled_out


def _way_round(place: np.ndarray, radius: float) -> float:
    """The shortest curve between the route's ends outside one disc: two tangents and an arc."""
    ends = np.array([[0, 0], [_ROUTE, 0]]) - place
    distances = np.linalg.norm(ends, axis=1)
    between = np.arccos(np.clip(ends[0] @ ends[1] / distances.prod(), -1, 1))
    arc = between - np.arccos(radius / distances).sum()
    return float(np.sqrt(distances**2 - radius**2).sum() + radius * arc) if arc > 0 else _ROUTE


def collision_avoidance(size: int = 20, seed: int = 0, vehicles: int = 3) -> Instance:
    """The least fuel for vehicles to cross a ring in `size` time steps, a unit apart."""
    import cvxpy as cp

    rng = seeded(seed, size, 4, 1000)
    if not 2 <= vehicles <= 12:
        raise InputError(f"vehicles must be from 2 to 12, not {vehicles}")
    angles = 2 * np.pi * (np.arange(vehicles) + rng.uniform(-0.2, 0.2, (2, vehicles))) / vehicles
    origins, opposite = 4 * np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    step, places, fuel, constraints = _DURATION / size, [], 0, []
    for number, (origin, goal) in enumerate(zip(origins, -opposite, strict=True)):
        place = cp.Variable((size + 1, 2), name=f"place{number}")
        speed = cp.Variable((size + 1, 2), name=f"speed{number}")
        thrust = cp.Variable((size, 2), name=f"thrust{number}")
        constraints += [
            place[1:] == place[:-1] + step * speed[:-1] + step**2 / 2 * thrust,
            speed[1:] == speed[:-1] + step * thrust,
            cp.abs(thrust) <= _THRUST,
            place[0] == origin,
            place[-1] == goal,
            speed[0] == 0,
            speed[-1] == 0,
        ]
        fuel += step * cp.sum(cp.abs(thrust))
        places.append(place)
    constraints += [cp.norm(one - other, axis=1) >= 1 for one, other in combinations(places, 2)]
    return Instance(
        cp.Problem(cp.Minimize(fuel), constraints),
        lower_bound=sum(_fuel_alone(way, size) for way in np.abs(origins + opposite).ravel()),
        origin="bound from each vehicle's fuel alone",
    )


def _fuel_alone(way: float, steps: int) -> float:
    """The least fuel from rest to rest on one axis: push in the first steps, brake in the last."""
    step = _DURATION / steps
    gains = _THRUST * step**2 * np.arange(steps - 1, 0, -2)  # The way won by each such pair.
    pairs = np.interp(way, np.r_[0, gains.cumsum()], np.arange(gains.size + 1))
    return float(2 * _THRUST * step * pairs)
