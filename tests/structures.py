"""Eight steel trusses of other kinds than those in problems/realistic, in metres and newtons."""

import itertools

import numpy as np

TUBE = {"section": "tube", "diameter_to_thickness": 25, "safety_factor": 1.7}
NO_BUCKLING = {"stress_limit": {"tension": 210e6, "compression": 140e6}}


def steel(nodes, members, supports, cases, deflection, **rest):
    """Nodes are named. ``members`` are (group, start, end), with None for a bar in no group."""
    number = {name: k for k, name in enumerate(nodes)}
    groups = {}
    for bar, (group, *_) in enumerate(members):
        groups.setdefault(bar if group is None else (group,), []).append(bar)
    watched, axes, limit = deflection
    truss = {
        "format": 1,
        "nodes": np.round(list(nodes.values()), 6).tolist(),
        "bars": [[number[start], number[end]] for _, start, end in members],
        "groups": list(groups.values()),
        "supports": [{"node": number[name], "fixed": fixed} for name, fixed in supports.items()],
        "youngs_modulus": 210e9,
        "density": 7850,
        "stress_limit": 235e6,
        "min_area": 2e-4,
        "load_cases": [
            {"name": name, "forces": [{"node": number[n], "force": list(f)} for n, f in on.items()]}
            for name, on in cases.items()
        ],
        "displacement_limits": [
            {"nodes": [number[name] for name in watched], "axes": axes, "limit": limit}
        ],
    }
    return truss | rest


def bowstring(panels=10, span=50.0):
    """A tied arch with crossed diagonals, under a full and two half loads."""
    deck = [("deck", k) for k in range(panels + 1)]
    arch = [deck[0], *(("arch", k) for k in range(1, panels)), deck[-1]]
    nodes = {deck[k]: (span * k / panels, 0) for k in range(panels + 1)}
    nodes |= {
        arch[k]: (span * k / panels, 32 * k * (panels - k) / panels**2) for k in range(1, panels)
    }
    members = []
    for k in range(panels):
        twin = min(k, panels - 1 - k)
        members += [(("tie", twin), deck[k], deck[k + 1]), (("arch", twin), arch[k], arch[k + 1])]
        members += [(("hanger", min(k, panels - k)), deck[k], arch[k])] * (k > 0)
        if 0 < k < panels - 1:
            members += [
                (("web", twin), deck[k], arch[k + 1]),
                (("web", twin), arch[k], deck[k + 1]),
            ]
    loaded = {
        "full": range(panels),
        "left": range(panels // 2),
        "right": range(panels // 2, panels),
    }
    cases = {
        name: {deck[k]: (0, -150e3 if k in on else -70e3) for k in range(1, panels)}
        for name, on in loaded.items()
    }
    supports, limit = {deck[0]: "xy", deck[-1]: "y"}, (deck[1:-1], "y", span / 600)
    return steel(nodes, members, supports, cases, limit, buckling=TUBE, gravity=[0, -9.81])


def portal(panels=12, span=30.0):
    """A latticed rafter on two pinned, tapered columns, with snow and wind combined."""
    nodes, members = {}, []
    for k in range(panels + 1):
        rise = 2.0 * (1 - abs(2 * k / panels - 1))
        nodes["low", k], nodes["top", k] = ((span * k / panels, h + rise) for h in (6.0, 7.8))
        members.append(("post", ("low", k), ("top", k)))
    for k in range(panels):
        zone = min(k, panels - 1 - k) // 2
        members += [((chord, zone), (chord, k), (chord, k + 1)) for chord in ("low", "top")]
        outer, inner = (k, k + 1) if k < panels // 2 else (k + 1, k)
        members.append((("web", zone), ("top", outer), ("low", inner)))
    for foot, (outer, inner) in {"left": (0, 1), "right": (panels, panels - 1)}.items():
        nodes[foot] = (span * outer / panels, 0)
        members += [("column", foot, ("low", outer)), ("knee", foot, ("low", inner))]
    roof = [("top", k) for k in range(panels + 1)]
    cases = {
        "dead": dict.fromkeys(roof, (0, -7e3)),
        "snow": dict.fromkeys(roof, (0, -12e3)),
        "wind": dict.fromkeys(roof, (0, 8e3)) | {("low", 0): (25e3, 0), ("low", panels): (12e3, 0)},
    }
    combinations = [
        {"name": "snow", "factors": {"dead": 1.35, "snow": 1.5, "self_weight": 1.35}},
        {"name": "wind", "factors": {"dead": 1.0, "wind": 1.5}},
        {"name": "both", "factors": {"dead": 1.35, "snow": 1.5, "wind": 0.9, "self_weight": 1.35}},
    ]
    more = {"buckling": TUBE, "gravity": [0, -9.81], "combinations": combinations}
    return steel(nodes, members, {"left": "xy", "right": "xy"}, cases, (roof, "xy", 0.1), **more)


def braced_frame(storeys=12):
    """One cross-braced bay of a tall building, which its sway governs."""
    nodes = {(side, k): (6.0 * side, 3.6 * k) for k in range(storeys + 1) for side in (0, 1)}
    members = []
    for k, side in itertools.product(range(storeys), (0, 1)):
        members.append((("column", k), (side, k), (side, k + 1)))
        members.append((("brace", k), (side, k), (1 - side, k + 1)))
        members += [(("beam", k), (0, k + 1), (1, k + 1))] * side
    floors = [name for name in nodes if name[1]]
    cases = {
        name: {(side, k): (sign * (9e3 + 900 * k), -60e3) for side, k in floors}
        for name, sign in (("east", 1), ("west", -1))
    }
    limit = ([(0, storeys), (1, storeys)], "x", 3.6 * storeys / 500)
    return steel(nodes, members, {(0, 0): "xy", (1, 0): "xy"}, cases, limit, buckling=TUBE)


def canopy(panels=10):
    """A tapered cantilever with a stay, and an uncertain load at its tip."""
    nodes, members = {"mast": (0, 8.0)}, [(None, "mast", ("top", 6))]
    for k in range(panels + 1):
        nodes["top", k], nodes["low", k] = (2.0 * k, 2.5), (2.0 * k, 1.8 * k / panels)
    for k in range(panels):
        members += [(None, (chord, k), (chord, k + 1)) for chord in ("top", "low")]
        members += [(None, ("top", k), ("low", k + 1)), (None, ("top", k + 1), ("low", k + 1))]
    roof = [("top", k) for k in range(1, panels + 1)]
    cases = {"snow": dict.fromkeys(roof, (0, -14e3)), "uplift": dict.fromkeys(roof, (0, 5e3))}
    supports = dict.fromkeys(("mast", ("top", 0), ("low", 0)), "xy")
    truss = steel(nodes, members, supports, cases, (roof[-1:], "y", 0.1), buckling=TUBE)
    truss["load_cases"][0]["uncertainty"] = {"nodes": [2 * panels + 1], "radius": 5e3}
    return truss


def gantry(panels=14):
    """A triangular girder over a road, under signs and wind."""
    places = {"front": (0.8, 1.4), "back": (-0.8, 1.4), "keel": (0, 0)}
    nodes = {(c, k): (2.0 * k, *place) for k in range(panels + 1) for c, place in places.items()}
    faces, members = list(itertools.combinations(places, 2)), []
    for k in range(panels + 1):
        members += [("frame", (one, k), (other, k)) for one, other in faces]
    for k in range(panels):
        zone = min(k, panels - 1 - k) // 2
        members += [((chord, zone), (chord, k), (chord, k + 1)) for chord in places]
        members += [(("web", zone), (a, k + k % 2), (b, k + 1 - k % 2)) for a, b in faces]
    supports = {
        ("front", 0): "xyz",
        ("back", 0): "z",
        ("front", panels): "yz",
        ("back", panels): "z",
    }
    signs = [("front", k) for k in range(1, panels)]
    winds = {"still": (0, 0, -5e3), "wind": (0, 4e3, -3e3), "suction": (0, -3e3, -3e3)}
    cases = {name: dict.fromkeys(signs, force) for name, force in winds.items()}
    more = {"buckling": TUBE, "gravity": [0, 0, -9.81]}
    return steel(nodes, members, supports, cases, (signs, "yz", 0.09), **more)


def vault(arcs=8, bays=4):
    """A barrel vault in two layers, under full and drifted snow."""
    nodes, members = {}, []
    for layer, (radius, shift) in enumerate(((14.0, 0.0), (12.8, 0.5))):
        for i, j in itertools.product(range(arcs + 1 - layer), range(bays + 1 - layer)):
            angle = np.radians(120) * ((i + shift) / arcs - 0.5)
            nodes[layer, i, j] = (radius * np.sin(angle), 3.0 * (j + shift), radius * np.cos(angle))
    for layer, i, j in nodes:
        ends = {("hoop", layer, min(i, arcs - 1 - layer - i)): [(layer, i + 1, j)]}
        ends["purlin", layer] = [(layer, i, j + 1)]
        ends["web", min(i, arcs - 1 - i)] = [
            (0, i + a, j + b) for a in (0, 1) for b in (0, 1)
        ] * layer
        members += [
            (g, (layer, i, j), end) for g, own in ends.items() for end in own if end in nodes
        ]
    supports = {(0, i, j): "xyz" for i in (0, arcs) for j in range(bays + 1)}
    roof = [name for name in nodes if name[0] == 0 and name not in supports]
    cases = {
        "snow": dict.fromkeys(roof, (0, 0, -18e3)),
        "drift": {name: (0, 0, -22e3 if name[1] < arcs / 2 else -7e3) for name in roof},
    }
    more = {"buckling": TUBE, "gravity": [0, 0, -9.81]}
    return steel(nodes, members, supports, cases, (roof, "z", 0.06), **more)


def water_tower(levels=5):
    """A square, cross-braced tower under a tank, with wind along a side and along a diagonal."""
    corners, nodes, members = [(1, 1), (-1, 1), (-1, -1), (1, -1)], {}, []
    for k, c in itertools.product(range(levels + 1), range(4)):
        nodes[k, c] = (*np.multiply(corners[c], 3.5 - 0.3 * k), 4.5 * k)
    for k, c in itertools.product(range(levels), range(4)):
        beside = (c + 1) % 4
        members += [(("leg", k), (k, c), (k + 1, c)), (("ring", k), (k + 1, c), (k + 1, beside))]
        members += [(("brace", k), (k, a), (k + 1, b)) for a, b in ((c, beside), (beside, c))]
    tank = [(levels, c) for c in range(4)]
    winds = {"side": (20e3, 0, -250e3), "corner": (16e3, 16e3, -250e3), "empty": (20e3, 0, -25e3)}
    cases = {name: dict.fromkeys(tank, force) for name, force in winds.items()}
    supports, more = {(0, c): "xyz" for c in range(4)}, {"buckling": TUBE, "gravity": [0, 0, -9.81]}
    return steel(nodes, members, supports, cases, (tank, "xy", 0.05), **more)


def conveyor(panels=16):
    """A Pratt girder over two unequal spans, which its deflection governs."""
    nodes, members = {}, []
    for k in range(panels + 1):
        nodes["low", k], nodes["top", k] = (3.0 * k, 0), (3.0 * k, 2.0)
        members.append((None, ("low", k), ("top", k)))
    for k in range(panels):
        members += [(None, (chord, k), (chord, k + 1)) for chord in ("low", "top")]
        falls = k < 4 or 10 <= k < 14
        members.append((None, ("top", k + 1 - falls), ("low", k + falls)))
    supports = {("low", 0): "xy", ("low", 10): "y", ("low", panels): "y"}
    deck = [("low", k) for k in range(panels) if ("low", k) not in supports]
    cases = {
        "full": dict.fromkeys(deck, (0, -40e3)),
        "long": {name: (0, -40e3 if name[1] < 10 else -15e3) for name in deck},
    }
    return steel(nodes, members, supports, cases, (deck, "y", 0.05), **NO_BUCKLING)


STRUCTURES = {
    make.__name__.replace("_", "-"): make
    for make in (bowstring, portal, braced_frame, canopy, gantry, vault, water_tower, conveyor)
}
