"""A selector with periods answers as the backtest does, through any restart."""

import pickle

import numpy as np
import pytest

import kspjax
from kspjax import InputError, Instance, Selector, algorithms
from kspjax.core.history import KEPT_PERIODS
from kspjax.live import round as rounds

START, HOUR = np.datetime64("2024-03-25T00:00", "us"), np.timedelta64(3600 * 10**6, "us")


def log_of(days=8, budgets=1, equal=False, zone=None):
    """Uneven days, one of them empty, with ties and equal times."""
    generator = np.random.default_rng(0)
    counts = generator.integers(17, 30, days) * (np.arange(days) != 3)
    hours = np.concatenate(
        [24 * day + np.sort(generator.integers(0, 22, n)) for day, n in enumerate(counts)]
    )
    weights = generator.integers(4 if equal else 1, 5, (len(hours), budgets))
    values = generator.integers(0, 9, len(hours))
    return Instance(values, weights, [16] * budgets, times=START + hours * HOUR, zone=zone)


def first_rows(log, count, timed=True):
    times = log.times[:count] if timed else None
    return Instance(
        log.values[:count], log.weights[:count], log.capacity, times=times, zone=log.zone
    )


def answers(selector, log, rows):
    times = [None] * log.n if log.times is None else log.times
    return [selector.offer(log.values[row], log.weights[row], time=times[row]) for row in rows]


@pytest.mark.parametrize(
    ("name", "log"),
    [
        ("pacer", log_of(zone="Europe/Berlin")),  # the clock changes on the seventh day
        ("pacer", log_of(budgets=2)),
        ("klimm", log_of()),
        ("zhou", log_of()),
        ("virtual", log_of(equal=True)),
    ],
)
def test_answers_equal_the_backtest_through_restarts(name, log, tmp_path):
    rule, first = getattr(algorithms, name)(), int((log.times < START + 23 * HOUR).sum())
    expected = kspjax.backtest(rule, log, "1d", seed=2).taken[name][first:]
    selector = Selector(
        rule, capacity=log.capacity, seed=2, period="1d", history=first_rows(log, first)
    )
    found = []
    for rows in np.array_split(np.arange(first, log.n), 3):
        selector.keep_in(tmp_path / "state")
        found += answers(selector, log, rows)
        selector = Selector.load(tmp_path / "state")
    assert found == expected.astype(bool).tolist() and any(found)
    assert (selector.offers, selector.value) == (len(found), log.values[first:][found].sum())


def test_periods_of_rows_go_on_from_the_history():
    log, rule = first_rows(log_of(), 100, timed=False), algorithms.pacer()
    selector = Selector(rule, capacity=16, period=20, history=first_rows(log_of(), 40, timed=False))
    found = answers(selector, log, range(40, 70))
    found += answers(pickle.loads(pickle.dumps(selector)), log, range(70, 100))
    assert found == kspjax.backtest(rule, log, 20).taken["pacer"][40:].astype(bool).tolist()


def test_a_late_offer_joins_the_present_period_and_a_bad_one_opens_none():
    selector = Selector(algorithms.greedy(), capacity=2, period="1d")
    times = "2024-01-02 09:00", "2024-01-01 23:00", "2024-01-02 09:00"
    assert [selector.offer(1, 1, time=time) for time in times] == [True, True, False]
    for value, time, message in (
        (-1, "2024-01-03", "negative"),
        (1, None, "needs its time"),
        (1, "soon", "soon"),
    ):
        with pytest.raises(InputError, match=message):
            selector.offer(value, 1, time=time)
    assert (selector.room, selector.offers) == (0, 3)
    assert selector.offer(1, 1, time="2024-01-09") and selector.room == 1


def test_months_of_offers_keep_the_file_bounded(tmp_path):
    selector, sizes = Selector(algorithms.greedy(), capacity=2, period="1d"), []
    selector.keep_in(tmp_path / "state")
    for hour in range(0, 24 * 3 * KEPT_PERIODS, 8):
        selector.offer(1, 1, time=START + hour * HOUR)
        sizes.append((tmp_path / "state").stat().st_size)
    assert max(sizes) < 1.01 * max(sizes[: len(sizes) // 2])
    assert Selector.load(tmp_path / "state").value == 2 * 3 * KEPT_PERIODS


def test_a_line_that_a_kill_cut_short_is_dropped(tmp_path):
    selector, path = Selector(algorithms.greedy(), capacity=9, period=5), tmp_path / "state"
    selector.keep_in(path)
    assert selector.offer(1, 1) and selector.offer(2, 1)
    path.write_text(path.read_text()[:-9])
    assert Selector.load(path).value == 1


def test_many_offers_are_loaded_in_batches_with_the_same_answers(tmp_path):
    instance = kspjax.instances.uncorrelated(9000)
    selector = Selector(algorithms.albers(), 8990, instance.capacity)
    assert answers(selector, instance, range(9000)).count(True) > 100
    selector.save(tmp_path / "state")
    assert Selector.load(tmp_path / "state").value == selector.value  # it checks every answer


@pytest.mark.parametrize("name", ["pacer", "virtual"])
def test_a_checkpoint_spares_the_replay_unless_it_is_damaged_or_stale(name, tmp_path, monkeypatch):
    monkeypatch.setattr("kspjax.live.checkpoint.EVERY", 16)
    log, path = first_rows(log_of(equal=True), 100, timed=False), tmp_path / "state"
    selector, replayed = Selector(getattr(algorithms, name)(), capacity=16, period=50), []
    selector.keep_in(path)
    answers(selector, log, range(37))
    monkeypatch.setattr(
        rounds, "offer_of", lambda r, read=rounds.offer_of: replayed.append(r) or read(r)
    )
    quick = Selector.load(path)
    assert len(replayed) == 37 - 32
    text = path.read_text()
    path.write_text(text.replace('"taken": false', '"taken": true', 1))
    with pytest.raises(InputError, match="answers this offer otherwise"):
        Selector.load(path)
    path.write_text(text)
    (tmp_path / "state.arrays.npz").write_bytes(b"PK\x03\x04 cut short")
    later = [
        (answers(each, log, range(37, 100)), each.value)
        for each in (quick, Selector.load(path), selector)
    ]
    assert later[0] == later[1] == later[2] and any(later[0][0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"period": "1d"}, "give a history of earlier periods, or n"),
        ({"n": 5, "history": log_of()}, "needs a period"),
        ({"period": "1d", "history": first_rows(log_of(), 9, timed=False)}, "has no times"),
        ({"period": "1d", "history": log_of(budgets=2)}, r"2 weight\(s\), but there are 1"),
    ],
)
def test_a_bad_setup_is_named(options, message):
    with pytest.raises(InputError, match=message):
        Selector(algorithms.resolve(), capacity=16, **options)
