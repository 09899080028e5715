"""Files that an earlier kspjax wrote. Never write them again: a new format gets a new folder."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import kspjax
from kspjax import InputError
from kspjax.report import build_report
from kspjax.support import storage
from tests.command.running import rows

STORED = Path(__file__).parents[1] / "fixtures" / "format_1"
SECOND = STORED.with_name("format_2")
THIRD = STORED.with_name("format_3")
NEWER = storage.FORMAT_VERSION + 1


def test_results_open_whole():
    results = kspjax.load_results(STORED / "job")
    tuned, default = results
    assert (tuned.algorithm, tuned.n, tuned.k, tuned.opt) == ("virtual_tuned", 20, 2, 2)
    assert (tuned.orders, tuned.mean_value, tuned.guarantee) == (256, 197 / 256, None)
    assert default.guarantee_condition == "as n grows"
    for result, row in zip(results, rows(STORED / "job" / "results.csv"), strict=True):
        cells = {key: "" if value is None else str(value) for key, value in result.row().items()}
        assert row.items() <= cells.items()
        # The two items of value 1 make up the mean.
        assert result.item_probabilities.shape == (20,)
        assert result.item_probabilities.sum() == pytest.approx(2 * (1 - result.unspent))
        assert sum(result.rank_probabilities[:2]) == result.mean_value


def test_the_record_and_the_search_open_and_give_a_report(tmp_path):
    record = storage.read_json(STORED / "job" / "run.json")
    assert (record["status"], record["experiment"], record["seed"]) == ("finished", "tune", 0)
    assert record["config"]["instance"]["family"] == "top_k"
    search = storage.read_json(STORED / "job" / "search.json")
    assert [step["share"] * 512 for step in search["history"]] == [192, 181, 203]

    build_report(STORED / "job", tmp_path)
    board = {row["algorithm"]: row for row in rows(tmp_path / "leaderboard.csv")}
    assert float(board["virtual_tuned"]["share"]) == record["objective"] == 197 / 512
    assert board["virtual"]["command"] == record["command"]
    assert list((tmp_path / "figures").glob("*search*.pdf"))


def test_a_tuned_algorithm_opens():
    expected = kspjax.algorithms.virtual(name="virtual_tuned", sample_fraction=0.35558446603327315)
    assert kspjax.load_algorithm(STORED / "tuned.yaml") == expected


def test_a_worst_instance_opens():
    (worst,) = kspjax.instances.read_instances(STORED / "worst.kp")
    assert worst.capacity == 6486480
    assert worst.values.tolist() == [10**9, 8837, *[2938] * 4]
    assert worst.weights.tolist() == [5472034, 957902, *[1751905] * 4]


def test_a_selector_opens_and_goes_on():
    selector = kspjax.Selector.load(STORED / "selector.jsonl")
    assert (selector.algorithm, selector.n, selector.seed) == (kspjax.algorithms.klimm(), 10, 1)
    assert (selector.capacity, selector.offers, selector.value, selector.room) == (6.5, 8, 42, 1)
    assert [selector.offer(100, 1), selector.offer(100, 1)] == [True, False]


@pytest.mark.parametrize("path", sorted(STORED.glob("selectors/*.jsonl")), ids=lambda p: p.stem)
def test_every_branch_of_every_rule_gives_its_stored_answers(path):
    _, *offers = map(json.loads, path.read_text().splitlines())
    selector = kspjax.Selector.load(path)
    assert selector.offers == len(offers) and not selector.notes  # an answer that differs gets one
    assert selector.value == sum(float(offer["value"]) for offer in offers if offer["taken"]) > 0


def test_pooled_results_open_whole():
    results = kspjax.load_results(SECOND / "job")
    for found, name in (results, "results.csv"), (results.pooled, "pooled.csv"):
        for result, row in zip(found, rows(SECOND / "job" / name), strict=True):
            cells = {key: "" if cell is None else str(cell) for key, cell in result.row().items()}
            if name == "pooled.csv":  # that release's intervals were too narrow
                assert result.share_low <= float(row["share_low"])
                row = {key: row[key] for key in row if not key.endswith(("_low", "_high", "notes"))}
            assert row.items() <= cells.items()
    assert [len(result.budgets) for result in results] == [2, 2]


def test_a_tuning_opens_whole():
    tuned, default = kspjax.load_results(SECOND / "tuning")
    algorithm = kspjax.load_algorithm(SECOND / "tuning" / "tuned.yaml")
    assert algorithm == kspjax.algorithms.patient(name="patient_tuned", **tuned.parameters)
    assert tuned.share == storage.read_json(SECOND / "tuning" / "run.json")["objective"]
    assert round(tuned.minus(default).mean, 4) == 0.0179  # as that run printed it


def test_stored_jobs_of_every_kind_give_one_report(tmp_path):
    build_report([SECOND / name for name in ("tuning", "bookings", "sweep")], tmp_path)
    names = {row["algorithm"] for row in rows(tmp_path / "leaderboard.csv")}
    assert names == {"patient_tuned", "patient", "greedy", "resolve"}


@pytest.mark.parametrize("folder", ["backtest", "bookings"])
def test_a_backtest_opens_whole(folder):
    backtest = kspjax.Backtest.load(SECOND / folder)
    stored = rows(SECOND / folder / "backtest.csv")
    assert [each.value for each in backtest.periods] == [float(row["value"]) for row in stored]
    assert backtest["pacer"].value == sum(each.value for each in backtest.periods_of("pacer")) > 0


@pytest.mark.parametrize("name", ["pacer", "resolve"])
def test_a_selector_with_periods_and_a_history_opens(name):
    selector = kspjax.Selector.load(SECOND / f"periods-{name}.jsonl")  # answers each offer again
    assert (selector.period, selector.offers, selector.notes) == ("1d", 75, ())
    assert 0 <= selector.room < selector.capacity


@pytest.mark.parametrize("path", sorted(SECOND.glob("states/*.jsonl")), ids=lambda p: p.stem)
def test_a_state_has_the_room_that_its_answers_left(path):
    setup, *offers = map(json.loads, path.read_text().splitlines())
    selector = kspjax.Selector.load(path)
    spent = sum(np.array(offer["weight"], float) for offer in offers if offer["taken"])
    assert selector.room == pytest.approx(np.array(setup["capacity"], float) - spent)
    assert selector.offers == setup.get("earlier", {"offers": 0})["offers"] + len(offers)


def test_a_released_state_outlives_a_corrected_rule(tmp_path):
    path = shutil.copy(SECOND / "states" / "patient-n7-2.jsonl", tmp_path)
    selector = kspjax.Selector.load(path, kspjax.algorithms.greedy())
    assert (selector.offers, selector.value, selector.room) == (6, 229, 3)
    assert "the stored answers stand" in selector.notes[0]
    selector.keep_in(path)
    assert selector.bid(1) == 3 and selector.offer(1, 3)
    assert kspjax.Selector.load(path).room == 0


def test_a_released_state_keeps_its_days_in_utc():
    selector = kspjax.Selector.load(SECOND / "states" / "days-offset.jsonl")
    *_, last = map(json.loads, (SECOND / "states" / "days-offset.jsonl").read_text().splitlines())
    assert not selector.offer(1, 17, time=last["time"]) and selector.room == 16
    assert "the periods follow UTC" in selector.notes[0]


@pytest.mark.parametrize("name", ["actual_weights", "fractional", "matroid"])
def test_results_of_each_kind_of_instance_open_whole(name):
    stored = rows(THIRD / name / "results.csv")
    for result, row in zip(kspjax.load_results(THIRD / name), stored, strict=True):
        cells = {key: "" if cell is None else str(cell) for key, cell in result.row().items()}
        assert row.items() <= cells.items()


def test_a_backtest_with_carry_over_opens_whole():
    backtest = kspjax.Backtest.load(THIRD / "backtest")
    assert backtest.carries_over
    assert [(each.value, each.opt) for each in backtest.periods] == [(1, 9), (21, 21)]


def test_a_state_with_reservations_opens_and_goes_on():
    selector = kspjax.Selector.load(THIRD / "reservations.jsonl")
    # Of 10, the first day spent 3. The second has 7 + 12, of which "c" reserves 5.
    assert (selector.offers, selector.value, selector.room) == (3, 5 + 8, 14)
    assert selector.settle("c", 6) and selector.room == 13


@pytest.mark.parametrize(
    ("name", "opener"),
    [
        ("tuned.yaml", kspjax.load_algorithm),
        ("selector.jsonl", kspjax.Selector.load),
        ("job/results.json", lambda path: kspjax.load_results(path.parent)),
        ("job/run.json", storage.read_json),
        ("job/search.json", storage.read_json),
    ],
)
def test_a_newer_format_is_refused(name, opener, tmp_path):
    path = Path(shutil.copytree(STORED, tmp_path / "copy"), name)
    text = path.read_text().replace('"format_version": 1', f'"format_version": {NEWER}')
    path.write_text(text.replace("algorithm, format 1", f"algorithm, format {NEWER}"))
    with pytest.raises(InputError, match=f"{path.name} is in format {NEWER}; upgrade kspjax"):
        opener(path)


def test_a_pickled_instance_and_distribution_open():
    instance, source = pickle.loads((SECOND / "items.pickle").read_bytes())
    assert (instance.name, kspjax.offline.solve(instance).value) == ("two", 11)
    again = kspjax.instances.distribution("uncorrelated", n=5)
    old, new = (kspjax.evaluate(kspjax.algorithms.greedy(), s, orders=64) for s in (source, again))
    assert old == new
