"""A rule looks the same in every figure, whatever stands beside it."""

import pytest
from kspjax.experiments import hat
from matplotlib.colors import to_hex

from kspjax import algorithms
from kspjax.algorithms.presets import guarded_by_floor
from kspjax.report.figures import search_figure, share_figure
from kspjax.report.looks import FAMILIES, OWN, colour_of, family_of, line_styles
from kspjax.report.sweep_figure import Point, points_figure
from tests.report.made_up import result, search

BUILT_IN = sorted(set(algorithms.__all__) - {"lineup", "mixture"})


def test_every_built_in_rule_is_in_one_family():
    assert sorted(rule for family in FAMILIES for rule in family.rules) == BUILT_IN


def test_no_colour_belongs_to_two_families():
    shades = [shade for family in FAMILIES for shade in family.shades]
    assert len(set(shades)) == len(shades)


@pytest.mark.parametrize(
    ("label", "rule"),
    [
        ("patient(caution=0.5)", "patient"),
        ("zhou (hindsight)", "zhou"),
        ("albers_tuned (given)", "albers"),
        ("virtual_plus_minimax #2", "virtual_plus"),
        ("babaioff_minimax(base=3)", "babaioff_minimax"),
        (guarded_by_floor()[1].name, "guarded"),
        ("markup_tuned(markup=2)", "markup"),
    ],
)
def test_a_label_has_the_colour_of_its_rule(label, rule):
    assert (family_of(label), colour_of(label)) == (family_of(rule), colour_of(rule))


@pytest.mark.parametrize("name", ["markup", "greedy_plus", "greedy but wiser", "", "(", "\ud800"])
def test_any_other_name_is_the_users_own(name):
    assert family_of(name) is OWN


def colours_of_first(names):
    """In a bar chart, a sweep, a search and an experiment's own figure."""
    chance = {"best_item_probability": 0.5, "best_item_low": 0.4, "best_item_high": 0.6}
    results = [result(name, share=0.9 - 0.01 * i, **chance) for i, name in enumerate(names)]
    sweep = points_figure("n", {name: [Point(1, 0.5, 0.4, 0.6)] for name in names})
    drawn = [
        share_figure(results).axes[0].patches[0].get_facecolor(),
        next(line for line in sweep.axes[0].lines if line.get_label() == names[0]).get_color(),
        search_figure(search() | {"algorithm": names[0]}).axes[0].lines[0].get_color(),
        hat._figure({each.algorithm: [each] for each in results}).axes[0].lines[0].get_color(),
    ]
    return set(map(to_hex, drawn))


@pytest.mark.parametrize("name", ["zhou", "markup"])
def test_a_colour_depends_on_neither_the_figure_nor_the_other_rules(name):
    crowd = [name, *(rule for rule in BUILT_IN[:15] if rule != name)]
    assert colours_of_first([name]) == colours_of_first(crowd) == {colour_of(name)}


def test_no_two_lines_look_alike():
    others = [*(f"mine{i}" for i in range(20)), *(f"patient(caution={i})" for i in range(20))]
    styles = line_styles([*others, *BUILT_IN])
    looks = {(style["color"], style["marker"], style["linestyle"]) for style in styles.values()}
    assert len(looks) == len(styles)
    assert all(styles[rule] == line_styles([rule])[rule] for rule in BUILT_IN)


def test_the_users_rule_is_bold_and_the_legend_names_the_families_shown():
    figure = share_figure([result("mine", share=0.6), result("albers_tuned", guarantee=None)])
    assert [text.get_weight() for text in figure.axes[0].get_yticklabels()] == ["bold", "normal"]
    named = [
        text.get_text() for text in figure.legends[0].get_texts() if "rules" in text.get_text()
    ]
    assert named == ["your own rules", "published rules with a guarantee unless tuned"]
