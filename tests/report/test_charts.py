import numpy as np
import pytest

from kspjax.errors import InputError
from kspjax.report import build_report
from kspjax.report.charts import charts_of
from kspjax.report.entries import entries_of
from kspjax.report.stored_jobs import Job
from tests.report.made_up import config, result, search, write_job


def charts(jobs):
    return {chart.name: chart for chart in charts_of(entries_of(jobs), jobs)}


def job(own, overrides=(), **parameters):
    settings = config(own.algorithm, own.n, **parameters)
    record = {"experiment": "evaluate", "config": settings, "overrides": overrides}
    return Job(f"{own.algorithm} {own.instance} {parameters}", "finished", "", record, [own])


def grid(fractions):
    return [
        job(
            result(name, f"n={n}", f * scale + n / 1000, n=n, parameters={"sample_fraction": f}),
            [f"algorithm={name}", f"algorithm.sample_fraction={f}", f"instance.n={n}"],
            sample_fraction=f,
        )
        for name, scale in (("a", 1), ("b", 0.5))
        for f in fractions
        for n in (10, 30)
    ]


def test_a_sweep_has_a_curve_for_each_algorithm_over_each_setting():
    made = charts(grid([0.4, 0.2]))
    drawn = made["share_by_algorithm_sample_fraction"].figure.axes[0].lines
    lines = [line for line in drawn if "proven" not in line.get_label()]
    assert [line.get_label() for line in lines] == ["a", "b"]
    np.testing.assert_allclose(lines[1].get_xydata(), [(0.2, 0.12), (0.4, 0.22)])
    by_n = {line.get_label(): line for line in made["share_by_instance_n"].figure.axes[0].lines}
    np.testing.assert_allclose(
        by_n["a(sample_fraction=0.4)"].get_xydata(), [(10, 0.41), (30, 0.43)]
    )


def test_a_crowded_figure_keeps_every_rule_and_says_what_it_leaves_out():
    chart = charts(grid([i / 100 for i in range(1, 51)]))["share"]
    labels = [label.get_text() for label in chart.figure.axes[0].get_yticklabels()]
    assert {"a(sample_fraction=0.5)", "b(sample_fraction=0.5)"} < set(labels)
    assert f"{len(labels)} of 100" in chart.caption


def test_heat_map_and_ranks_hold_the_means():
    short, long = {"rank_probabilities": [0.5]}, {"rank_probabilities": [0.7, 0.2]}
    results = [
        result("a", "x", 0.9, **short),
        result("a", "y", 0.6, **long),
        result("b", "z", 0.1, k=None, **long),
    ]
    axes = {name: chart.figure.axes[0] for name, chart in charts([*map(job, results)]).items()}
    shares = axes["heat_map"].images[0].get_array().filled(-1)
    np.testing.assert_allclose(shares, [(0.9, 0.6, -1), (-1, -1, 0.1)])
    np.testing.assert_allclose(axes["ranks_equal_weights"].lines[0].get_ydata(), [0.6, 0.2])
    np.testing.assert_allclose(axes["ranks_unequal_weights"].images[0].get_array(), [[0.7, 0.2]])


def test_searches_of_one_kind_share_a_figure():
    searches = [search(), search(values=[0.2]), search("ratio", [9.0], "adversary")]
    made = charts([Job(str(i), "finished", search=each) for i, each in enumerate(searches)])
    counts = {name: len(chart.figure.axes[0].lines) for name, chart in made.items()}
    assert counts == {"search_tune_share": 2, "search_adversary_ratio": 1}


def test_a_sweep_with_nothing_finished_still_gets_a_page(tmp_path):
    runs = write_job(tmp_path / "runs", status="running")
    assert "1 unfinished" in build_report(runs, tmp_path / "out").read_text("utf-8")
    with pytest.raises(InputError, match="cannot write the report"):
        build_report(runs, runs / "run.json")
