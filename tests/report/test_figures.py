import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from matplotlib.text import Text

from kspjax.errors import InputError
from kspjax.report.figures import search_figure, share_figure
from kspjax.report.style import literal, new_figure, save_figure
from tests.report.made_up import result, search


def rows(axes):
    return [label.get_text() for label in axes.get_yticklabels()]


def test_bars_intervals_and_guarantees_stand_at_their_numbers():
    results = [result("a", share=0.3, guarantee=5.0), result("b", share=0.6, guarantee=None)]
    (axes,) = share_figure(results).axes
    assert rows(axes) == ["b", "a"]
    bars = [(bar.get_width(), round(bar.get_center()[1])) for bar in axes.patches]
    assert bars == [(0.6, 0), (0.3, 1)]
    intervals = [ends[:, 0] for ends in axes.collections[-1].get_segments()]
    np.testing.assert_allclose(intervals, [(0.59, 0.61), (0.29, 0.31)])
    (proven,) = (line for line in axes.lines if line.get_label().startswith("proven"))
    assert proven.get_xydata().tolist() == [[0.2, 1]]


def test_a_rule_has_a_row_only_where_it_ran():
    results = [result("greedy", "x", 0.3), result("greedy", "y", 0.3), result("virtual", "y", 0.6)]
    assert list(map(rows, share_figure(results).axes)) == [["greedy"], ["virtual", "greedy"]]


def test_marks_and_n_stay_even_where_a_name_is_cut():
    long = "x" * 80 + " n=100 " + "y" * 80
    results = [
        result("z" * 200, long, hindsight=True),
        result("mine", "plain", guarantee=1.1, guarantee_declared=True, guarantee_condition=""),
    ]
    figure = share_figure(results)
    assert all(axes.get_title().split()[-1] == "n=100" for axes in figure.axes)
    assert rows(figure.axes[0])[0].endswith("(hindsight)")
    assert {
        "proven worst-case share (as n grows)",
        "claimed worst-case share (declared, contradicted)",
    } < {text.get_text() for text in figure.legends[0].get_texts()}


def test_a_large_batch_keeps_every_result_on_one_page():
    shares = np.random.default_rng(0).uniform(size=(20, 1000))
    figure = share_figure([result(f"a{a}", f"i{i}", s) for (a, i), s in np.ndenumerate(shares)])
    dots = [line.get_xdata() for line in figure.axes[0].lines if len(line.get_xdata()) == 1000]
    np.testing.assert_array_equal(np.sort(dots, axis=None), np.sort(shares, axis=None))
    assert max(figure.get_size_inches()) < 8


@pytest.mark.filterwarnings("error")
def test_awkward_names_are_drawn_as_text_and_nothing_global_changes(tmp_path):
    before, name = dict(matplotlib.rcParams), r"$\nonsense^$ <&> 背包"
    figure = share_figure([result(name, f"{name} {i}") for i in range(5)])
    save_figure(figure, tmp_path / "a.png")  # as mathematics, the name would not parse
    save_figure(figure, tmp_path / "a.pdf")
    assert len(figure.axes) == 5
    assert name in [text.get_text().replace(r"\$", "$") for text in figure.findobj(Text)]
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    assert dict(matplotlib.rcParams) == before


def test_a_leading_underscore_stays_in_the_legend():
    _, axes = new_figure()
    axes.plot([0, 1], label=literal("_mine"))
    assert axes.get_legend_handles_labels()[1][0].endswith("_mine")


def test_a_long_name_keeps_both_ends():
    assert literal("abcdefghij", 5) == "ab…ij"


@pytest.mark.parametrize("values", [(), (2.0,), (2.0, "inf", 3.0)])
def test_search_figure_draws_the_history(values, tmp_path):
    figure = search_figure(search("ratio", values))
    save_figure(figure, tmp_path / "search.png")
    assert list(figure.axes[0].lines[0].get_ydata()) == list(map(float, values))


def test_bad_input(tmp_path):
    with pytest.raises(InputError, match="no results"):
        share_figure([])
    with pytest.raises(InputError, match="must end in"):
        save_figure(new_figure()[0], tmp_path / "a.txt")


def test_importing_loads_no_heavy_library():
    code = "import sys, kspjax.report, kspjax.tracking; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"jax", "hydra", "matplotlib", "wandb", "scipy"} & set(loaded)


def test_a_mean_over_fewer_instances_is_marked():
    results = [result("wide", f"number {each}") for each in range(7)] + [
        result("narrow", "number 0")
    ]
    labels = {label.get_text() for label in share_figure(results).axes[0].get_yticklabels()}
    assert labels == {"wide", "narrow\n(1 of 7 instances)"}
