import itertools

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
