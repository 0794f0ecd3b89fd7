import itertools

import numpy as np
import pytest
from support import bracket, sample

import spcabench

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def labels(axes):
    return [text for text in axes.texts if text.get_text()]


def test_every_node_and_bar_of_a_small_truss_has_a_label_that_covers_no_other():
    truss = spcabench.load_truss(sample("roof.json", areas=1e-3))
    texts = labels(spcabench.draw_truss(truss).figure.axes[0])
    assert sorted(int(text.get_text()) for text in texts) == sorted([*range(12), *range(21)])
    boxes = [text.get_window_extent() for text in texts]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert not labels(spcabench.draw_truss(spcabench.load_truss("grid9x5")).figure.axes[0])


@pytest.mark.parametrize(("second", "panels"), [([0, 30], 3), ([0, -10], 1)])
def test_cases_get_their_own_panels_where_signs_differ_and_dollars_stay_text(second, panels):
    forces = {r"$\down$": [0, -30], "other": second}
    cases = [{"name": k, "forces": [{"node": 2, "force": v}]} for k, v in forces.items()]
    bars = {r"$\strut$": [0, 2], "tie": [1, 2]}
    plot = spcabench.draw_truss(spcabench.load_truss(bracket(bars=bars, load_cases=cases, areas=5)))
    assert len(plot.figure.axes) == panels and plot.render("png")
    assert r"$\strut$" in [text.get_text() for text in labels(plot.figure.axes[0])]
    if panels > 1:
        assert plot.data[r"state in case $\down$"].tolist() == ["compression", "tension"]
        assert plot.data["state in case other"].tolist() == ["tension", "compression"]


def test_the_panels_of_a_space_truss_are_large_and_apart():
    figure = spcabench.draw_truss(spcabench.solve("bar25", bound=False).truss).figure
    boxes = [part.get_window_extent() for part in (*figure.axes, *figure.legends)]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert len(boxes) == 4 and min(box.width for box in boxes) > 0.3 * figure.bbox.width


def mast(height):
    """One unit wide. A breeze acts on every level, and in the other case a pull on the top."""
    levels = range(0, 2 * height, 2)
    breeze = [{"node": n + 2, "force": [1, 0]} for n in levels]
    breeze.append({"node": 2 * height + 1, "force": [0, -1e4]})
    document = {
        "nodes": [[x, y] for y in range(height + 1) for x in (0, 1)],
        "bars": [[n + a, n + b] for n in levels for a, b in [(0, 2), (1, 3), (0, 3), (2, 3)]],
        "supports": [{"node": n, "fixed": "xy"} for n in (0, 1)],
        "youngs_modulus": 1e12,
        "stress_limit": 1e6,
        "load_cases": [{"forces": breeze}, {"forces": [{"node": 2 * height, "force": [-5, 0]}]}],
        "areas": 1,
    }
    return spcabench.draw_truss(spcabench.load_truss(document)).figure


def points(axes, ends):
    axes.apply_aspect()
    return 72 / axes.figure.dpi * np.linalg.norm(np.diff(axes.transData.transform(ends), axis=0))


def shafts(axes, name):
    found = [lines for lines in axes.collections if lines.get_label().startswith(name)]
    return [points(axes, arrow[:2]) for lines in found for arrow in lines.get_segments()]


def test_every_load_has_a_shaft_and_each_case_its_own_scale():
    figure = mast(30)
    both, breeze, pull = figure.axes
    assert [len(shafts(axes, "small load")) for axes in (both, breeze, pull)] == [31, 30, 0]
    assert min(shafts(both, "small load") + shafts(breeze, "small load")) > 6
    assert min(shaft for axes in figure.axes for shaft in shafts(axes, "load")) > 20
    assert "largest force 5" in pull.get_title()
    key = figure.legends[0]
    tones = {
        text.get_text(): pen.get_color()
        for text, pen in zip(key.get_texts(), key.legend_handles, strict=True)
    }
    assert {"load", "support", "tension"} < tones.keys() and len({*tones.values()}) == len(tones)


@pytest.mark.parametrize("height", [20, 80])
def test_the_chords_of_a_slender_mast_do_not_merge(height):
    for axes in mast(height).axes:
        assert max(axes.collections[0].get_linewidths()) < 0.45 * points(axes, [[0, 0], [1, 0]])
