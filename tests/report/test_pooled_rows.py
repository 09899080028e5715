from pathlib import Path

import numpy as np
import pytest

from kspjax import load_results
from kspjax.report.charts import charts_of
from kspjax.report.entries import entries_of
from kspjax.report.exports import latex_table
from kspjax.report.stored_jobs import load_jobs
from kspjax.results import Results
from tests.report.made_up import batch, config, result, write_job

SWEEP = Path(__file__).parents[1] / "fixtures" / "format_2" / "sweep"


def curve(runs, name):
    """Its points as (x, share), and its intervals as (x, low, high)."""
    jobs = load_jobs(runs)
    chart = next(each for each in charts_of(entries_of(jobs), jobs) if each.name == name)
    axes = chart.figure.axes[0]
    lines = [line for line in axes.lines if "proven" not in line.get_label()]
    bars = [bar for each in axes.collections for bar in getattr(each, "get_segments", list)()]
    points = sorted(tuple(point) for line in lines for point in line.get_xydata())
    return points, sorted((x, low, high) for (x, low), (_, high) in bars)


def test_a_stored_sweep_is_drawn_and_typeset_with_its_pooled_rows():
    rows = [row for job in ("n10", "n20") for row in load_results(SWEEP / job).pooled]
    points, intervals = curve(SWEEP, "share_by_instance_n")
    assert points == sorted((row.n, row.share) for row in rows)
    assert intervals == sorted((row.n, row.share_low, row.share_high) for row in rows)
    table = latex_table(entries_of(load_jobs(SWEEP)))
    assert all(f"{r.share:.4f} & {r.share_low:.4f}--{r.share_high:.4f}" in table for r in rows)
    assert "seed=" not in table and "too rare to have been drawn" in table


def test_jobs_that_differ_in_the_seed_of_their_instance_are_pooled(tmp_path):
    shares, expected = [0.5, 0.6, 0.7], []
    for n in 10, 20:
        results = batch("a", shares, n)
        expected += [(n, row.share_low, row.share_high) for row in Results(results).pooled]
        for seed, each in enumerate(results):
            overrides = [f"instance.n={n}", f"instance.seed={seed}"]
            write_job(tmp_path / f"{n}-{seed}", [each], config=config(n=n), overrides=overrides)
    points, intervals = curve(tmp_path, "share_by_instance_n")
    np.testing.assert_allclose(points, [(10, 0.6), (20, 0.6)])
    np.testing.assert_allclose(intervals, expected)
    assert len(curve(tmp_path, "share_by_instance_seed")[1]) == 6


def test_results_that_cannot_be_pooled_keep_their_own_intervals(tmp_path):
    for n in 10, 20:
        results = [result("a", f"ads {n}", 0.3, n=n), result("a", f"rooms {n}", 0.7, n=n)]
        write_job(tmp_path / str(n), results, config=config(n=n))
    points, intervals = curve(tmp_path, "share_by_instance_n")
    assert points[0] == pytest.approx((10, 0.5))
    np.testing.assert_allclose(intervals[:2], [(10, 0.29, 0.31), (10, 0.69, 0.71)])
