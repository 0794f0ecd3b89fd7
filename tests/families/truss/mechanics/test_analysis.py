import json

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, bracket, problem_of, random_truss, textbook, uncertain_bracket

import spcabench

pytestmark = pytest.mark.filterwarnings("ignore:.*displacements are not small")

SLIENTRUSS = ROOT.parent / "shared" / "slientruss3d"


def test_the_bracket_in_closed_form():
    analysis = spcabench.analyze(bracket(areas=[4, 10], density=2))
    (case,) = analysis.load_cases
    assert case.forces == pytest.approx([-40, 50])
    assert case.reactions == pytest.approx(np.array([[40, 0], [-40, 30], [0, 0]]))
    # By virtual work, the tip sinks by the sum of N^2 l / (E A) over the load.
    assert case.displacements[2] == pytest.approx([-0.04, -(1.6 + 1.25) / 30])
    assert analysis.weight == pytest.approx(2 * (16 + 50))
    assert analysis.utilisation == pytest.approx([1.0, 0.5])
    assert [(limit.kind, limit.place) for limit in analysis.governing] == [("compression", "bar 0")]


def test_the_worst_load_in_closed_form():
    # Bar 0 carries fx + 4 fy / 3, so its worst perturbation is -(3, 4) / 5 times the radius.
    worst = spcabench.analyze(uncertain_bracket(areas=[4, 10])).governing[0]
    assert worst.worst_load == {2: pytest.approx([-1.8, -32.4])}
    assert (worst.value, worst.utilisation) == pytest.approx((-45 / 4, 1.125))


@given(st.integers(0, 10**6))
def test_no_sampled_load_beats_the_worst_case_and_the_stated_load_attains_it(seed):
    rng, document = np.random.default_rng(seed), random_truss(seed)
    analysis = spcabench.analyze(document | {"areas": rng.uniform(0.1, 3, len(document["bars"]))})
    truss = analysis.truss
    stiffness, stress, free = textbook(truss, analysis.areas * truss.lengths)
    for case, result in zip(truss.load_cases, analysis.load_cases, strict=True):
        samples = rng.standard_normal((case.directions.shape[1], 400))
        samples /= np.linalg.norm(samples, axis=0) + 1e-300
        loads = case.forces.reshape(-1, 1) + case.directions @ samples
        moves = np.linalg.solve(stiffness, loads[free])
        assert np.abs(moves).max() <= analysis.u_max * (1 + 1e-9)
        assert (stress @ moves <= analysis.max_stress[:, None] + 1e-9).all()
        assert (stress @ moves >= analysis.min_stress[:, None] - 1e-9).all()
        assert result.reactions.sum(axis=0) == pytest.approx(-case.forces.sum(axis=0), abs=1e-9)
    limit, load = analysis.governing[0], np.zeros(truss.nodes.shape)
    for node, force in limit.worst_load.items():
        load[node] = force
    move = np.linalg.solve(stiffness, load.ravel()[free])
    responses = move if limit.kind == "displacement" else stress @ move
    assert np.abs(responses - limit.value).min() < 1e-9 * abs(limit.value)
    problem = problem_of(truss.document | {"groups": []})
    assert problem.check(analysis.areas * truss.lengths).worst + 1 == pytest.approx(
        limit.utilisation
    )


def in_60_digits(truss, volumes):
    """The worst displacements and stresses of the first load case."""
    mpmath.mp.dps = 60
    free, d = np.flatnonzero(~truss.fixed.ravel()), truss.dimension
    strains = np.full((len(truss.bars), truss.nodes.size), mpmath.mpf(0))
    for i, (a, b) in enumerate(truss.bars):
        span = np.array([mpmath.mpf(q) - mpmath.mpf(p) for p, q in truss.nodes[[a, b]].T])
        strains[i, b * d : b * d + d], strains[i, a * d : a * d + d] = span, -span
        strains[i] /= span @ span
    stress = strains[:, free] * truss.youngs_modulus[:, None]
    stiffness = mpmath.matrix((strains[:, free].T @ (stress * volumes[:, None])).tolist())
    case = truss.load_cases[0]
    loads = np.c_[case.forces.ravel(), case.directions.toarray()][free]
    moves = np.array([list(mpmath.lu_solve(stiffness, load.tolist())) for load in loads.T]).T
    return moves.astype(float), (stress @ moves).astype(float)


@pytest.mark.parametrize("name", ["example1", "example2"])
@pytest.mark.parametrize("seed", [0, 1])
def test_the_check_is_accurate_with_bars_at_1e_minus_8(name, seed):
    problem, truss = problem_of(name, nominal=True), spcabench.load_truss(name)
    x = spcabench.solve(name, nominal=True).x
    thin = x < 1e-4 * x.max()
    x[thin] = 1e-8 * (1 + seed * np.random.default_rng(seed).random(thin.sum()))
    moves, stresses = in_60_digits(truss, x)
    sway = truss.displacement_limit[~truss.fixed]
    worst = max((abs(moves[:, 0]) / sway).max(), (abs(stresses[:, 0]) / truss.tension_limit).max())
    assert problem.check(x).worst + 1 == pytest.approx(worst, rel=1e-9)
    for key, values in (("u_max", moves), ("sigma_max", stresses)):
        exact = (abs(values[:, 0]) + np.linalg.norm(values[:, 1:], axis=1)).max()
        assert problem.metrics(x)[key] == pytest.approx(exact, rel=1e-9)


@pytest.mark.skipif(not SLIENTRUSS.is_dir(), reason="the slientruss3d samples are not here")
@pytest.mark.parametrize("bars", [6, 10, 25, 47, 120])
def test_agreement_with_slientruss3d(bars):
    analysis = spcabench.analyze(SLIENTRUSS / f"bar-{bars}_input_0.json")
    theirs = json.loads((SLIENTRUSS / f"bar-{bars}_output_0.json").read_text())
    (case,) = analysis.load_cases
    external = case.reactions + analysis.truss.load_cases[0].forces
    pairs = {"displace": case.displacements, "internal": case.forces, "external": external}
    for key, ours in pairs.items():
        expected = np.zeros_like(ours)
        for index, value in theirs[key]:
            expected[index] = value
        assert np.abs(ours - expected).max() <= 1e-6 * np.abs(expected).max()
    assert analysis.weight == pytest.approx(theirs["weight"])
