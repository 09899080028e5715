import pytest

import kspjax
from kspjax.tracking import track
from tests.report.made_up import config, write_job
from tests.tracking.test_runs import conf, curve


def test_a_backtest_gives_its_totals_and_its_periods(tmp_path, read_run):
    log = kspjax.Instance([1, 1, 2, 8, 5, 3], [1] * 6, 1)
    with track(conf("offline"), tmp_path, config(), None):
        kspjax.backtest(kspjax.algorithms.greedy(), log, 2).save(tmp_path)
        write_job(tmp_path)
    run = read_run(tmp_path)
    expected = {"share": 7 / 13, "share/greedy": 7 / 13, "worst_share": 0.25}
    assert {key: run["summary"][key] for key in expected} == pytest.approx(expected)
    assert curve(run, "backtest/period", "backtest/share/greedy") == [(1, 0.25), (2, 1)]
    assert run["summary"]["backtest_periods.nrows"] == 2
