import math
from pathlib import Path

import pytest

from kspjax.algorithms.presets import guarded_by_floor
from tests.command.running import rows, run


@pytest.mark.slow
def test_a_rule_stands_beside_patient_on_both_axes():
    output, _ = run("experiment=frontier algorithm=greedy cautions=[1] n=40 tracking=none out=job")
    safe, greedy = rows("job/frontier.csv")
    assert (safe["algorithm"], greedy["algorithm"]) == ("patient(caution=1)", "greedy")
    assert float(safe["worst_ratio_low"]) < 3.5 and float(safe["ordinary_share"]) > 0.68
    # greedy gets a giant among items that bar it only if it comes first.
    assert float(greedy["worst_ratio"]) == pytest.approx(40, rel=0.1)
    assert greedy["covered_n"] == "1 to 24 and 40" and greedy["n"] == "40"
    assert "not a guarantee" in " ".join(output.split())
    assert Path("job/frontier.png").stat().st_size > 10_000


def test_a_rule_for_equal_weights_is_refused():
    _, errors = run("experiment=frontier algorithm=virtual tracking=none", code=1)
    assert "needs equal weights" in errors


@pytest.mark.slow
def test_guarded_comes_with_its_curve_and_a_small_n_counts():
    rules = "'algorithm=[guarded,albers]' cautions=[]"
    run(f"experiment=frontier {rules} n=40 small_n=3 tracking=none out=job")
    *settings, albers = rows("job/frontier.csv")
    assert float(albers["worst_ratio"]) == math.inf > float(albers["ratio_at_largest_n"])
    assert len(settings) == 1 + len(guarded_by_floor())
    assert all(float(row["worst_ratio_low"]) < float(row["guarantee"]) for row in settings)
