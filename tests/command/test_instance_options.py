import shlex
from pathlib import Path

import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser

from kspjax import InputError
from kspjax.command.job import Job
from kspjax.command.parsing import quoting
from kspjax.command.parsing.arguments import for_hydra
from kspjax.report.entries import entries_of
from kspjax.report.stored_jobs import load_jobs
from kspjax.report.sweep_figure import sweep_figure
from tests.command.running import run

GENERATED = {"_target_": "kspjax.instances.generate", "family": "equal_weights", "n": 50, "seed": 0}


def instances(instance, **settings):
    return Job({"instance": instance, **settings}, Path()).instances


def test_each_instance_of_a_batch_has_the_noise_of_its_own_seed():
    first, second = instances(GENERATED | {"count": 2}, prediction_error=0.2)
    (alone,) = instances(GENERATED | {"seed": 1}, prediction_error=0.2)
    one, other = (each.features["prediction"] / each.values for each in (first, second))
    assert 0.15 < abs(one - 1).max() <= 0.2 and abs(one - other).max() > 0.1
    assert alone.digest == second.digest


def test_counts_become_budgets_and_the_category_is_read_unasked():
    Path("hires.csv").write_text("value,salary,team\n5,2,red\n6,3,blue\n7,1,red\n")
    table = {"_target_": "kspjax.instances.read_instances", "path": "hires.csv", "capacity": 4}
    (hires,) = instances(table | {"features": None}, at_most=2, at_most_each=1, category="team")
    assert [each.name for each in hires.budgets] == ["weight", "items", "team=blue", "team=red"]
    assert (hires.capacity, hires.weights[0].tolist()) == ((4, 2, 1, 1), [2, 1, 0, 1])


@pytest.mark.parametrize(
    ("instance", "settings", "message"),
    [
        (None, {"at_most": 2}, "has none"),
        (GENERATED, {"at_most_each": 2}, "go together"),
        (GENERATED, {"at_most_each": 2, "category": "team"}, "no feature 'team'"),
        (GENERATED, {"at_most": 2, "fresh": True}, "own budgets"),
        (GENERATED, {"prediction_error": -1}, "negative"),
    ],
)
def test_a_setting_that_cannot_apply_is_refused(instance, settings, message):
    with pytest.raises(InputError, match=message):
        instances(instance, **settings)


def test_a_written_list_comes_back_as_it_was():
    names = ["items", "team=Dark green", "team=a,b", "it's", "Cost (USD)", 3]
    line = shlex.join([f"counted={quoting.written(names)}"])
    (parsed,) = OverridesParser.create().parse_overrides(for_hydra(shlex.split(line)))
    assert parsed.value() == names


def test_a_sweep_over_the_prediction_error_is_drawn_with_the_published_bound():
    items = "instance=equal_weights instance.n=200 instance.k=1 orders=256 tracking=none"
    run(f"-m algorithm=learned_dynkin {items} prediction_error=0,0.25,0.9 out=sweep")
    figure = sweep_figure("prediction_error", entries_of(load_jobs(["sweep"])))
    share, bound = (line.get_ydata() for line in figure.axes[0].lines)
    assert bound == pytest.approx([1, 0.75 / 1.25, 0.215], abs=0.02)
    assert share[0] == 1 and all(
        earned >= least for earned, least in zip(share, bound, strict=True)
    )
