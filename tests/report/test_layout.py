"""No label is cut, repeated, covered or crossed, judged by what is rendered."""

from types import SimpleNamespace

import pytest
from kspjax.experiments.frontier_figure import frontier_figure

from kspjax import algorithms
from kspjax.algorithms.presets import guarded_by_floor
from kspjax.report.charts import charts_of
from kspjax.report.entries import entries_of
from kspjax.report.labels import shown_names
from kspjax.report.stored_jobs import Job
from kspjax.report.style import new_figure
from kspjax.results.labels import AT_THIS_N
from tests.report.layout import faults
from tests.report.made_up import config, result

# They differ only in the middle, which is where a name would be cut.
LONG = [f"a_rule_with_a_long_name(first={i}, second=0.25, third=0.75, last=1)" for i in (1, 2)]


def test_the_judge_sees_each_fault():
    figure, axes = new_figure(size=(3, 2))
    axes.grid(False)
    axes.plot([0, 1], [0, 1])
    axes.set_yticks([0, 1], ["same", "same"])
    axes.text(0.5, 0.5, "on it", ha="center", va="center")
    for word in "ab":
        axes.text(0.8, 0.1, word)
    figure.text(0.95, 0.5, "outside")
    expected = {"cut: outside", "overlap: a and b", "repeated: same", "crossed: on it"}
    assert set(faults(figure)) == expected


@pytest.mark.parametrize(
    ("name", "rules", "instance"),
    [
        ("share", LONG, "the bookings of a whole year, without those that were cancelled"),
        ("share_by_instance_n", LONG, "rooms"),
        ("heat_map", LONG, "the bookings of a whole year, without those that were cancelled"),
        ("heat_map", ["greedy"], "rooms"),  # one row is lower than the colour bar's label
    ],
    ids=["share", "sweep", "heat map", "low heat map"],
)
def test_the_report_has_room_for_its_words(name, rules, instance):
    jobs = [
        Job(str(n), "finished", "", {"config": config(n=n)}, [result(r, where, n=n) for r in rules])
        for n, where in ((10, "ads"), (20, instance))
    ]
    chart = next(each for each in charts_of(entries_of(jobs), jobs) if each.name == name)
    assert faults(chart.figure) == []


def test_names_stay_distinct_however_they_are_shortened():
    assert list(shown_names(["a(x=0.123456789)"]).values()) == ["a(x=0.1235)"]
    for names in ["a(x=0.1234561)", "a(x=0.1234562)"], [f"{'x' * 99}{i}{'x' * 99}" for i in (1, 2)]:
        assert len(set(shown_names(names).values())) == 2


def standing(rule, worst, ordinary, guarantee=None):
    own = result(rule.name, share=worst, guarantee=guarantee, guarantee_condition=AT_THIS_N)
    found = SimpleNamespace(result=own, small=[])
    return SimpleNamespace(algorithm=rule, found=found, worst=own, ordinary_share=ordinary)


def test_no_name_on_the_frontier_is_crossed_or_covered():
    found = [
        standing(algorithms.resolve(), 0, 0.98),
        standing(algorithms.dual_descent(), 0.005, 0.95),
        standing(algorithms.albers(), 0.15, 0.4),
        standing(algorithms.guarded(), 0.175, 0.77, 6),
        standing(guarded_by_floor()[0], 0.185, 0.59, 5.6),
        standing(guarded_by_floor()[-1], 0.135, 0.9, 12),
        standing(algorithms.patient(caution=0.15), 0.085, 0.93),
        standing(algorithms.patient(caution=1), 0.3, 0.74),
        *(standing(algorithms.greedy(name=f"mine{i}"), 0.16, 0.78) for i in range(3)),
        standing(algorithms.greedy(name=LONG[0]), 0.36, 0.02),
    ]
    assert faults(frontier_figure(found, "200")) == []
