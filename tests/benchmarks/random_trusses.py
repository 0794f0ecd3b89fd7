"""Seeded small trusses with redundant bars, buckling and displacement limits."""

import itertools

import numpy as np

SECTIONS = {"round": 0.785, "square": 0.822, "tube:10": 3.58, "tube:20": 7.48}
"""Each with about its k, which sets only the scale of the displacement limit."""


def random_truss(seed):
    """A plane or space truss of 8 to 40 bars, under one to three load cases."""
    rng = np.random.default_rng([2024, seed])
    while True:
        nodes, bars, held = (cloud if seed % 4 < 2 else lattice)(rng, 2 + seed % 2)
        spans = nodes[bars[:, 1]] - nodes[bars[:, 0]]
        lengths = np.linalg.norm(spans, axis=1)
        pulls = np.zeros((len(bars), *nodes.shape))
        for end, sign in enumerate((-1, 1)):
            pulls[np.arange(len(bars)), bars[:, end]] = sign * spans / lengths[:, None]
        free = [node for node in range(len(nodes)) if node not in held]
        pulls = pulls[:, free].reshape(len(bars), -1)
        fits = max(8, pulls.shape[1] + 1) <= len(bars) <= 40 and lengths.min() > 0.5
        if fits and np.linalg.svd(pulls, compute_uv=False).min() > 0.04:
            break
    axes = "xyz"[: nodes.shape[1]]
    steel = rng.random(len(bars)) < rng.choice([1.0, 1.0, 0.6])
    moduli, section = np.where(steel, 2.1e11, 7e10), str(rng.choice(list(SECTIONS)))
    size, loads = 10 ** rng.uniform(3.7, 5.3), np.zeros((rng.integers(1, 4), *nodes.shape))
    for load in loads:
        loaded = rng.choice(free, rng.integers(1, 4))
        load[loaded] = np.round(size * rng.standard_normal((loaded.size, len(axes))))
    tension = float(rng.choice([1.6e8, 2.35e8, 3.55e8]))
    compression = tension * float(rng.choice([1.0, 1.0, 0.6, 0.25]))

    # The displacement limit is near what the lightest safe truss of equal bars does.
    springs = (moduli / lengths)[:, None] * pulls
    moves = np.linalg.solve(pulls.T @ springs, loads[:, free].reshape(len(loads), -1).T)
    forces = np.abs(springs @ moves).max(axis=1)
    struts = lengths * np.sqrt(forces / SECTIONS[section] / moduli)
    area = np.maximum(forces / compression, struts).max()
    sways = np.abs(moves).reshape(len(free), -1).max(axis=1) / area
    watched = np.arange(len(free)) if rng.random() < 0.5 else [sways.argmax()]
    limit = float(f"{sways.max() * 10 ** rng.uniform(-0.1, 0.9):.3g}")

    cases = [
        {"forces": [{"node": k, "force": load[k].tolist()} for k in free if load[k].any()]}
        for load in loads
    ]
    truss = {
        "name": f"random{seed}",
        "nodes": nodes.tolist(),
        "bars": bars.tolist(),
        "supports": [{"node": node, "fixed": axes} for node in held],
        "youngs_modulus": moduli.tolist(),
        "density": np.where(steel, 7850.0, 2700.0).tolist(),
        "stress_limit": {"tension": tension, "compression": compression},
        "buckling": section,
        "min_area": float(f"{area * 10 ** rng.uniform(-3, -1.2):.2g}"),
        "displacement_limits": [
            {"nodes": [free[k] for k in watched], "axes": axes, "limit": limit}
        ],
        "load_cases": cases,
    }
    if rng.random() < 0.25:
        order = np.argsort(lengths)[: 2 * rng.integers(2, len(bars) // 2 + 1)]
        truss["groups"] = order.reshape(-1, 2).tolist()
    if rng.random() < 0.25:
        for case in cases:
            loaded = [force["node"] for force in case["forces"]]
            case["uncertainty"] = {"nodes": loaded, "radius": round(size * rng.uniform(0.03, 0.2))}
    if rng.random() < 0.25:
        truss["gravity"] = [0.0] * (len(axes) - 1) + [-9.81]
    return truss


def cloud(rng, dimension):
    """Scattered nodes, joined mostly to their neighbours."""
    count = dimension + rng.integers(3, 13 - 2 * (dimension - 2))
    nodes = rng.uniform(0, [10, 4, 4][:dimension], (count, dimension)).round(2)
    nodes = nodes[np.argsort(nodes[:, 0])]
    pairs = np.array([p for p in itertools.combinations(range(count), 2) if p[1] >= dimension])
    reach = np.linalg.norm(nodes[pairs[:, 0]] - nodes[pairs[:, 1]], axis=1)
    wanted = int(dimension * (count - dimension) * rng.uniform(1.1, 1.6)) + 1
    chosen = np.argsort(reach * rng.uniform(1, 2, len(pairs)))[:wanted]
    return nodes, pairs[np.sort(chosen)], list(range(dimension))


def lattice(rng, dimension):
    """A girder or a mast of uneven bays, most of them with crossed braces."""
    sides = 2 if dimension == 2 else int(rng.integers(3, 5))
    bays = int(rng.integers(2, 9) if dimension == 2 else rng.integers(1, 4))
    turns = 2 * np.pi * np.arange(sides) / sides
    ring = np.c_[np.cos(turns), np.sin(turns)][:, : dimension - 1] * rng.uniform(0.7, 2)
    stations = np.cumsum(rng.uniform(1.5, 4, bays + 1))
    tapers = np.linspace(1, rng.uniform(0.5, 1), bays + 1)
    rings = [np.c_[ring * t, np.full(sides, s)] for s, t in zip(stations, tapers, strict=True)]
    nodes = np.vstack(rings)[:, :: -1 if dimension == 2 else 1]
    nodes = (nodes + rng.choice([0.0, 0.15]) * rng.standard_normal(nodes.shape)).round(2)
    bars = set()
    for bay, side in itertools.product(range(bays), range(sides)):
        a, b = bay * sides + side, bay * sides + (side + 1) % sides
        bars |= {(a, a + sides), (min(a, b) + sides, max(a, b) + sides)}
        if dimension == 3 or side == 0 or rng.random() < 0.8:
            bars.add((a, b + sides))
        if dimension == 3 and rng.random() < 0.7:
            bars.add((b, a + sides))
    spanning = dimension == 2 and rng.random() < 0.5
    held = list(range(sides)) + [len(nodes) - 1] * spanning
    return nodes, np.array(sorted(bar for bar in bars if not set(bar) <= set(held))), held
