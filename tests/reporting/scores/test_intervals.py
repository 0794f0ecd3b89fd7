"""The paired bootstrap, on simulated runs whose truth is known."""

import numpy as np
import pytest
import scipy.stats

from spcabench.reporting.scores.intervals import Bootstrap


def over(problems, starts=1):
    return Bootstrap(f"p{k:03}" for k in range(problems) for _ in range(starts))


def test_the_figures_worked_by_hand():
    a, b = [1, 1, 3, np.inf], [2, 8, np.inf, np.inf]
    assert over(4).ratio(b, a).value == pytest.approx(4)
    assert over(2).ratio([1, 7], [0, 3], shift=1).value == pytest.approx((4 - 1) / (2 - 1))
    assert over(4).difference(np.isfinite(b), np.isfinite(a)).value == -1
    assert str(over(1, 2).ratio([2, 8], [1, 1])) == "4.00"  # One problem gives no interval.
    assert np.isnan(over(2).ratio([1, np.inf], [np.inf, 1])).all()


def test_it_agrees_with_scipys_bootstrap_and_with_students_interval():
    a, b = np.random.default_rng(0).lognormal(-2, 1, (2, 200))
    theirs = scipy.stats.bootstrap(
        (np.log(2 * b / a),), np.mean, method="percentile", random_state=1
    ).confidence_interval
    assert over(200).ratio(2 * b, a)[1:] == pytest.approx(np.exp(theirs), rel=0.02)
    few = np.array([30.0, 50, 45, 80])
    student = scipy.stats.ttest_1samp(np.log(few), 0).confidence_interval()
    assert over(4).ratio(few, np.ones(4))[1:] == pytest.approx(np.exp(student), rel=0.02)


def test_the_order_of_the_instances_changes_nothing():
    a, b = np.random.default_rng(0).lognormal(size=(2, 30))
    names = [f"p{k}" for k in range(30)]
    backwards = Bootstrap(names[::-1]).ratio(a[::-1], b[::-1])
    assert Bootstrap(names).ratio(a, b) == pytest.approx(backwards)


def test_starts_and_nominal_twins_add_no_evidence():
    ratios, ones = np.random.default_rng(0).lognormal(size=8), np.ones(32)
    names = [f"p{k}{twin}[radius=1]" for k in range(8) for twin in ("", "-nominal") for _ in "ab"]
    alone = over(8).ratio(ratios, ones[:8])
    assert Bootstrap(names).ratio(ratios.repeat(4), ones) == pytest.approx(alone)


@pytest.mark.parametrize(("problems", "starts"), [(4, 2), (10, 1), (40, 5)])
def test_the_intervals_cover_the_truth(problems, starts):
    rng, draws, covered = np.random.default_rng(0), over(problems, starts), []
    for _ in range(400):
        base = rng.lognormal(-2, 2, problems)
        own = 2 * base * rng.lognormal(0, 0.7, problems)
        _, low, high = draws.ratio(own.repeat(starts), base.repeat(starts))
        covered.append(low <= 2 <= high)
    assert 0.917 <= np.mean(covered) <= 0.983  # Three standard errors of so many trials.


@pytest.mark.parametrize("problems", [4, 8, 50])
def test_equal_solvers_with_random_failures_are_rarely_told_apart(problems):
    rng, draws, clear = np.random.default_rng(0), over(problems), []
    for _ in range(200):
        times = rng.lognormal(-4, 1, problems) * rng.lognormal(0, 0.2, (2, problems))
        _, low, high = draws.ratio(*np.where(rng.random((2, problems)) < 0.1, 10, times))
        clear.append(not low <= 1 <= high)
    assert np.mean(clear) <= 0.07


@pytest.mark.parametrize(("gained", "clear"), [(5, False), (6, True)])
def test_a_lead_in_the_count_needs_what_a_sign_test_needs(gained, clear):
    solved, draws = np.arange(90 + gained) >= gained, over(90 + gained)
    assert (draws.difference(np.ones_like(solved), solved).low > 0) == clear
    assert (draws.ratio(np.where(solved, 1, 10), np.ones(solved.size)).low > 1) == clear
    assert (scipy.stats.binomtest(gained, gained).pvalue < 0.05) == clear
