"""How near the proven bounds come to a checked design, how soon, and what SCIP proves meanwhile."""

import numpy as np
import pytest
from structures import STRUCTURES
from support import CLASSICAL, EXAMPLES, ROOT, problem_of

from spcabench import solve
from spcabench.core.references import references
from spcabench.families.truss.bounds import prove
from spcabench.families.truss.bounds.ranges import least_stiffness, ranges
from spcabench.families.truss.bounds.record import CLOSED
from spcabench.families.truss.design.relaxation.program import energy_directions
from spcabench.families.truss.design.relaxation.statics import Statics
from spcabench.strategies.direct.newton import Newton
from spcabench.strategies.loop import Loop

GRIDS = ["grid7x3", "grid11x5", "grid17x7", "grid25x11"]
STANDING = ["tower6x4"]
LARGE = ["grid37x17", "grid55x25", "grid75x35"]
STRUTS10, STRUTS25 = "bar10[buckling=round]", "bar25[buckling=round]"
HEAVY10 = "bar10[self_weight=0.005]"
WEAK = {"bar10": 60, "bar25": 60, "bar72": 30, "example3": 30}
WEAK |= dict.fromkeys((STRUTS10, STRUTS25, HEAVY10, "tower2x3", "tower6x4"), 30)
"""The seconds that each side gets."""
REALISTIC = {path.stem: str(path) for path in sorted(ROOT.glob("problems/realistic/*.json"))}
REALISTIC |= {name: make() for name, make in STRUCTURES.items()}
MARKS = (1, 3, 10, 30, 60)
SCIP_NARROWING = {"bar10": 2, STRUTS10: 2}
"""How often SCIP narrows ranges by LPs, where 0 (the root) or 2 beats never (-1)."""


@pytest.mark.parametrize(
    ("name", "seconds"),
    [(name, 3) for name in (*EXAMPLES, *CLASSICAL, *STANDING, *GRIDS, *LARGE)]
    + [(name, 20) for name in (GRIDS[-1], *LARGE)],
)
def test_usual_bound(benchmark, show, name, seconds):
    problem, best = problem_of(name), references()[name]["best_known"]
    bound = benchmark.pedantic(lambda: prove(problem, time_limit=seconds), rounds=1)
    label = f"bound over best known, {name} ({problem.model.group.size:,} bars), {seconds} s given"
    if bound is None:
        assert name in LARGE
        return show(label, "none")
    assert bound.value < best * (1 + 1e-5)  # The references are rounded.
    show(label, f"{bound.value / best:.5f} in {bound.seconds:.2f} s, {bound.method}")


def with_a_design(name):
    problem = problem_of(REALISTIC.get(name, name))
    if name == STRUTS10:  # The usual start ends at a heavier local optimum.
        return problem, problem.check(np.array(solve(name, starts=8, bound=False).x))
    return problem, problem.check(Loop(problem, Newton()).run(problem, problem.start()).x)


def against_time(progress, weight, seconds):
    """The share of ``weight`` that was proven by each mark, and when 0.1% was reached."""
    assert progress and progress[-1][1] <= weight
    marks = [mark for mark in MARKS if mark <= seconds]
    proven = [max((v for t, v in progress if t <= 1.05 * mark), default=0.0) for mark in marks]
    near = next(
        (f"in {t:.1f} s" for t, value in progress if value >= 0.999 * weight), "not reached"
    )
    shares = ", ".join(f"{v / weight:.4f} at {m} s" for m, v in zip(marks, proven, strict=True))
    return f"{shares}; 0.1% {near}"


@pytest.mark.parametrize("name", WEAK)
def test_tightening(benchmark, show, name):
    problem, at = with_a_design(name)
    bound = benchmark.pedantic(
        lambda: prove(problem, time_limit=WEAK[name], design=at.x, tighten=True), rounds=1
    )
    show(f"tightened bound, {name}", against_time(bound.progress, at.objective, WEAK[name]))


@pytest.mark.parametrize("name", REALISTIC)
def test_realistic(benchmark, show, name):
    problem, at = with_a_design(name)
    bound = benchmark.pedantic(
        lambda: prove(problem, time_limit=10, design=at.x, tighten=True), rounds=1
    )
    show(f"bound on {name}", against_time(bound.progress, at.objective, 10))


def scip_model(scip, problem, weight, energy):
    """The exact bilinear problem, with our units, load basis, ranges and cutoff.

    With ``energy`` it also has the energy bounds of level 2, which are redundant but convex.
    """
    statics, model = Statics(problem), scip.Model()
    cutoff = weight * (1 - CLOSED) / statics.weight_unit
    most = ranges(statics, cutoff, least_stiffness(problem.model.geometry))
    unknowns = np.vectorize(lambda low, high: model.addVar(lb=low, ub=high), otypes=[object])
    x = unknowns(statics.lower, most.volumes)
    volumes, rows = x[statics.group] * statics.share, statics.rows.toarray()
    largest = (most.volumes[statics.group] * statics.share)[:, None] * most.strains
    strains, forces = unknowns(-most.strains, most.strains), unknowns(-largest, largest)
    displacements = unknowns(-most.displacements, most.displacements)
    loads = statics.loads
    if statics.weights is not None:
        loads = loads + np.outer(statics.weights.toarray() @ x, statics.weight_factor)
    for zeros in (
        rows.T @ forces - loads,
        rows @ displacements - strains,
        volumes[:, None] * strains - forces,
    ):
        for zero in zeros.ravel():
            model.addCons(zero == 0)

    def limit(values, tension, compression):
        for case, sets in zip(statics.cases, statics.sets, strict=True):
            for row, *rooms in zip(values @ statics.mix, tension, compression, strict=True):
                spread = sum(scip.sqrt(scip.quicksum(row[one] ** 2)) for one in sets)
                for sign, room in zip((1, -1), rooms, strict=True):
                    if room is not None:
                        model.addCons(sign * row[case[0]] + spread <= room)

    bars = statics.stressed
    limit(np.vstack([strains[bars], displacements[statics.displaced]]), *statics.limits)
    limit(forces[bars], *statics.strain_limits * volumes[bars])
    if statics.euler is not None:
        limit(strains[bars], [None] * bars.size, statics.euler * x[statics.group[bars]])
    work = loads.T @ displacements
    for first, second in zip(*np.triu_indices(statics.rank, 1), strict=True):
        model.addCons(work[first, second] == work[second, first])
    for direction in energy_directions(statics) if energy else ():
        energies = unknowns(np.zeros(len(rows)), (np.abs(direction) @ np.sqrt(most.work)) ** 2)
        model.addCons(energies.sum() <= direction @ work @ direction)
        for force, volume, stored in zip(forces @ direction, volumes, energies, strict=True):
            model.addCons(force**2 <= volume * stored)
    model.setObjective(statics.cost @ x)
    model.setObjlimit(cutoff)
    return model, statics.weight_unit


@pytest.mark.parametrize("form", ["plain", "tuned"])
@pytest.mark.parametrize("name", [*WEAK, *REALISTIC])
def test_scip(benchmark, show, name, form):
    """``plain`` is the bilinear model. ``tuned`` adds our energy bounds and a better setting."""
    scip = pytest.importorskip("pyscipopt")
    problem, at = with_a_design(name)
    model, unit = scip_model(scip, problem, at.objective, energy=form == "tuned")
    model.hideOutput()
    model.setParam("lp/threads", 1)
    model.setHeuristics(scip.SCIP_PARAMSETTING.OFF)  # It has the best design already.
    if form == "tuned":
        model.setParam("propagating/obbt/freq", SCIP_NARROWING.get(name, -1))
    seconds = WEAK.get(name, 10)
    model.setParam("limits/time", seconds)
    progress = []

    def note(*_):
        value = min(model.getDualbound(), model.getObjlimit()) * unit
        progress.append((model.getSolvingTime(), value))

    model.attachEventHandlerCallback(note, [scip.SCIP_EVENTTYPE.DUALBOUNDIMPROVED])
    benchmark.pedantic(model.optimize, rounds=1)
    note()
    label = f"SCIP {model.version()}, {form}, {name}"
    show(label, against_time(progress, at.objective, seconds))
