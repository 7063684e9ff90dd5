"""Pictures are checked by the numbers that they draw."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import geicheck
from geicheck import InputError

# With these shares and endowments, A keeps half of x and B half of y, and the price of y is 1.
BOX = {
    "goods": ["x", "y"],
    "agents": [
        {"name": "A", "endowment": [2, 0], "utility": {"shares": [0.5, 0.5]}},
        {"name": "B", "endowment": [0, 1], "count": 2, "utility": {"shares": [0.5, 0.5]}},
    ],
}


def panels(picture):
    canvas = Figure()
    picture._draw(canvas, str)
    return canvas.axes


@pytest.fixture(scope="module")
def bde():
    return geicheck.solve("bde")


def test_offer_curves_cross_at_the_equilibrium():
    curves = {line.get_label(): line.get_xydata() for line in panels(geicheck.plot(BOX, "edgeworth"))[0].lines}
    assert curves["offer curve of A"][:, 0] == pytest.approx(1)
    assert curves["offer curve of B"][:, 1] == pytest.approx(1)
    assert curves["equilibrium"] == pytest.approx(np.array([[1, 1]]))
    assert curves["endowment"] == pytest.approx(np.array([[2, 0]]))


def test_excess_demand_changes_sign_at_each_marked_equilibrium():
    (axes,) = panels(geicheck.plot("kehoe", "excess-demand"))
    _, curve, *dots = (line.get_xydata() for line in axes.lines)
    assert [dot[0, 0] for dot in dots] == pytest.approx([0.1273, 1, 7.856], rel=1e-3)
    signs = np.sign(curve[np.abs(curve[:, 1]) > 1e-8, 1])
    assert (signs[0], np.count_nonzero(np.diff(signs))) == (1, 3)


def test_gains_from_trade_are_in_per_cent_of_consumption():
    shared = BOX | {"agents": [BOX["agents"][0] | {"name": str(own), "endowment": own} for own in ([4, 1], [1, 4])]}
    bars = panels(geicheck.plot(shared, "allocations"))[-1].patches
    assert [bar.get_height() for bar in bars] == pytest.approx([100 * (1 - 2 / 2.5)] * 2)


def test_what_holdings_deliver_is_no_gain_from_trade():
    assert [bar.get_height() for bar in panels(geicheck.plot("lucas", "allocations"))[-1].patches] == [0, 0]


def test_a_large_tree_is_drawn_by_date():
    economy = geicheck.load("lucas").to_dict() | {"periods": 6}
    prices, _ = panels(geicheck.plot(economy, "tree"))
    assert prices.lines[1].get_xydata()[0] == pytest.approx([0, sum(0.9**date for date in range(1, 6))])


def test_each_agent_s_state_prices_lie_in_their_ranges(bde):
    (axes,) = panels(geicheck.plot(bde, "state-prices"))
    assert (len(axes.lines), len(axes.patches)) == (2, 3)
    for line in axes.lines:
        for price, bar in zip(line.get_ydata(), axes.patches, strict=True):
            assert bar.get_y() < price < bar.get_y() + bar.get_height()


def test_the_tree_carries_the_prices(bde):
    assert f"today\nbond {bde.q[0]:.4g}\n" in panels(geicheck.plot(bde, "tree"))[0].texts[0].get_text()


def test_names_stay_text(tmp_path):
    name = r"$\frac{<b>&"
    economy = BOX | {"agents": [BOX["agents"][0] | {"name": name}, BOX["agents"][1]]}
    picture = geicheck.plot(economy, "allocations")
    assert r"$\frac{&lt;b&gt;&amp;" in picture._repr_svg_()
    picture.save(tmp_path / "plans.pdf")
    assert (tmp_path / "plans.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("economy", "kind", "options", "words"),
    [
        ("bde", "edgeworth", {}, "two commodities"),
        ("bde", "edgworth", {}, "edgeworth"),
        ("kehoe", "tree", {}, "needs an economy with states"),
        ("bde", "excess-demand", {"market": "bnod"}, "bond"),
        ("bde", "tree", {"market": "bond"}, "only the picture excess-demand"),
    ],
)
def test_a_picture_that_does_not_fit_says_why(economy, kind, options, words):
    with pytest.raises(InputError, match=words):
        geicheck.plot(economy, kind, **options)


def test_only_an_equilibrium_is_drawn():
    with pytest.raises(InputError, match="no equilibrium to draw"):
        geicheck.plot(geicheck.solve("bde", max_iterations=1), "allocations")


def test_the_command_writes_the_file_that_it_is_given(cli, tmp_path):
    assert cli("plot", "bde", "tree", "--out", tmp_path / "tree.png")[0] == 0
    assert (tmp_path / "tree.png").read_bytes().startswith(b"\x89PNG")
    status, _, error = cli("plot", "bde", "tree", "--out", tmp_path / "tree.toml")
    assert (status, "ends in .svg, .pdf or .png" in error) == (2, True)
