"""An id reserves an estimate, which settle corrects and cancel gives back."""

import copy
import itertools
import uuid

import numpy as np
import pytest

import kspjax
from kspjax import InputError, Instance, Rule, Selector, algorithm, algorithms
from kspjax.engine.runtime.backends import use_backend


def greedy(capacity=10, **options):
    return Selector(algorithms.greedy(), capacity=capacity, **options)


def figures(selector):
    return selector.value, selector.room, selector.overflows, selector.overflow


def day(number, hour=12):
    return f"2025-03-{number:02} {hour:02}:00"


@pytest.mark.parametrize("backend", ["native", "xla"])
def test_the_rule_gets_back_what_an_estimate_held_too_much(backend):
    with use_backend(backend):
        selector = greedy()
        assert selector.offer(5, 8, id="a") and not selector.offer(1, 3)
        assert selector.settle("a", 0.1) and figures(selector) == (5, 9.9, 0, 0)
        assert selector.offer(2, 9.9, id="b") and selector.room == 0
        selector.cancel("b")
        assert figures(selector) == (5, 9.9, 0, 0) and selector.offers == 3
        assert not selector.offer(1, 10) and selector.offer(1, 9.9)


def test_an_overflow_earns_nothing_and_leaves_no_room():
    selector = greedy()
    assert selector.offer(3, 4) and selector.offer(5, 1, id="exact") and selector.settle("exact", 2)
    assert selector.offer(7, 1, id="a") and not selector.settle("a", 6.5)
    assert figures(selector) == (8, 0, 1, 2.5)
    assert not selector.offer(9, 0.1) and selector.offer(1, 0)
    selector.cancel("exact")  # it gives back 2, and the debt is 2.5
    assert figures(selector) == (4, 0, 1, 0.5)
    selector.cancel("a")
    assert figures(selector) == (4, 6, 0, 0)


@pytest.mark.parametrize(
    ("actual", "expected"),
    [
        ((1, 5, 2), (7, 4, 0, 0)),
        ((10, 1, 1), (7, 0, 0, 0)),  # beside the reservations, the first would overflow
        ((5, 6, 3), (5, 0, 1, 2)),  # the third kept to its estimate, so the second overflows
        ((9, 5, 4), (0, 0, 3, 6)),
    ],
)
def test_the_order_of_settlements_and_restarts_changes_nothing(actual, expected, tmp_path):
    start = greedy(12)
    assert all(start.offer(2**id, 3, id=id) for id in range(4))
    calls = [("settle", id, weight) for id, weight in enumerate(actual)] + [("cancel", 3)]
    for number, order in enumerate(itertools.permutations(calls)):
        selector = copy.deepcopy(start)
        for name, *arguments in order:
            getattr(selector, name)(*arguments)
            if number % 5 == 0:
                selector.save(tmp_path / "state")
                selector = Selector.load(tmp_path / "state")
        assert figures(selector) == expected


def test_a_call_that_cannot_be_made_raises_and_changes_nothing(tmp_path):
    selector = greedy()
    selector.keep_in(tmp_path / "state")
    assert selector.offer(5, 2, id="settled") and selector.offer(5, 2, id="gone")
    assert selector.offer(5, 2, id="open") and not selector.offer(5, 9, id="passed")
    selector.settle("settled", 3)
    selector.cancel("gone")
    before = figures(selector), (tmp_path / "state").read_text()
    for call, cause in [
        (lambda: selector.settle("other", 1), "no offer has the id 'other'"),
        (lambda: selector.cancel("other"), "no offer has the id 'other'"),
        (lambda: selector.settle("settled", 4), "settled already, with 3"),
        (lambda: selector.settle("gone", 1), "was cancelled"),
        (lambda: selector.settle("passed", 1), "was passed"),
        (lambda: selector.cancel("passed"), "was passed"),
        (lambda: selector.settle("open", -1), "actual weight is negative"),
        (lambda: selector.settle("open", float("nan")), "not a finite number"),
        (lambda: selector.settle("open", [1, 2]), "has 2 number"),
        (lambda: selector.offer(1, 1, id=1.5), "an id is text"),
        (lambda: selector.offer(1, 1, id=True), "an id is text"),
        (lambda: selector.offer(1, 1, id="x" * 257), "from 1 to 256 characters"),
        (lambda: selector.offer(-1, 1, id="new"), "negative"),
        (lambda: selector.set_capacity("50%"), "part of the total weight"),
        (lambda: selector.set_capacity([1, 2]), "has 2 number"),
        (lambda: selector.set_capacity(1e30), "above the limit"),
    ]:
        with pytest.raises(InputError, match=cause):
            call()
    assert selector.settle("settled", "3.0")  # repeats are safe
    selector.cancel("gone")
    assert (figures(selector), (tmp_path / "state").read_text()) == before
    assert selector.offer(1, 1, id="new") and selector.offers == 5


def test_a_repeated_id_gets_its_first_answer_and_is_charged_once(tmp_path):
    selector, name = greedy(period="1d"), uuid.uuid5(uuid.NAMESPACE_OID, "job")
    assert selector.offer(5, 6, id=name, time=day(1)) and selector.offer(1, 1, id=7, time=day(1))
    assert not selector.offer(5, 6, id="late", time=day(1))
    selector.save(tmp_path / "state")
    for each in selector, Selector.load(tmp_path / "state"):
        each.cancel("7")
        for time in day(1), day(2), day(28):
            assert each.offer(5, 6, id=str(name), time=time)
            assert not each.offer(5, 6, id="late", time=time)
        assert (each.offers, each.value, each.room, each.notes) == (3, 5, 4, ())
        assert each.offer(5, 1, id=name, time=day(1)) and "another value" in each.notes[0]
        assert each.offer(1, 1, id=7, time=day(1)) and "was cancelled" in each.notes[1]
        assert each.room == 4


def test_ids_are_kept_for_two_periods_so_the_state_stays_bounded(tmp_path):
    selector, sizes = greedy(period=5), []
    selector.keep_in(tmp_path / "state")
    for id in range(1000, 1200):
        selector.offer(1, 1, id=id)
        sizes.append((tmp_path / "state").stat().st_size)
    assert sizes[-1] <= sizes[99] + 20  # the counters get more digits
    loaded = Selector.load(tmp_path / "state")
    assert loaded.settle(1190, 1) and loaded.settle(1199, 1)
    with pytest.raises(InputError, match="kept for the present period and the one before"):
        loaded.settle(1189, 1)


@pytest.mark.parametrize(("carry_over", "rooms"), [(False, [9, 9, 9]), (True, [19, 9, 15])])
def test_a_late_call_goes_to_the_period_of_its_offer(carry_over, rooms, tmp_path):
    selector, found = greedy(period="1d", carry_over=carry_over), []
    selector.keep_in(tmp_path / "state")
    assert selector.offer(5, 4, id="a", time=day(1)) and selector.offer(3, 4, id="b", time=day(1))
    assert selector.offer(1, 1, time=day(2))
    selector.cancel("b")
    assert selector.settle("a", 0) and selector.value == 6
    found.append(selector.room)
    other = greedy(period="1d", carry_over=carry_over)
    assert other.offer(5, 4, id="a", time=day(1)) and other.offer(3, 4, id="b", time=day(1))
    assert other.offer(1, 1, time=day(2)) and not other.settle("a", 9)
    assert (other.value, other.overflows, other.overflow) == (4, 1, 3)
    found.append(other.room)
    other.cancel("a")
    assert [*found, other.room] == rooms
    assert figures(Selector.load(tmp_path / "state")) == figures(selector)
    assert not selector.offer(1, rooms[0] + 1, time=day(2))
    assert selector.offer(1, rooms[0], time=day(2))


def test_a_rule_learns_the_settled_weights_of_this_period_alone():
    @algorithm()
    def trusting():
        def step(state, item, problem):
            settled = problem.settled
            return state, item.value > settled.count + settled.actual_weights[0] - settled.weights[
                0
            ]

        return Rule(lambda problem: (), step)

    selector = Selector(trusting(), capacity=99, period=3)
    assert selector.offer(1, 2, id="a") and selector.offer(1, 2, id="b")
    selector.settle("a", 7)
    selector.settle("b", 3)
    assert selector.price(1) == pytest.approx(2 + 10 - 4)
    selector.cancel("a")
    assert selector.price(1) == pytest.approx(1 + 3 - 2)
    assert not selector.offer(1, 1) and selector.offer(1, 1)


@pytest.mark.parametrize("budgets", [1, 2])
@pytest.mark.parametrize("name", ["greedy", "resolve", "dual_descent", "klimm", "pacer"])
def test_settling_at_once_gives_the_decisions_of_a_simulation(name, budgets):
    rule, overflows = getattr(algorithms, name)(), 0
    for seed in range(6):
        generator = np.random.default_rng(seed)
        values, (weights, actual) = generator.random(30), generator.integers(0, 9, (2, 30, budgets))
        capacity, elapsed = [25, 31][:budgets], np.arange(30) / 30
        instance = Instance(values, weights, capacity, actual_weights=actual, elapsed=elapsed)
        selector, taken = Selector(rule, 30, capacity, seed), []
        for id in range(30):
            taken.append(selector.offer(values[id], weights[id], elapsed=elapsed[id], id=id))
            if taken[-1]:
                selector.settle(id, actual[id])
        replay = kspjax.replay(rule, instance, seed=seed)
        assert taken == list(replay.taken) and selector.value == pytest.approx(replay.value)
        spent = actual[taken].sum(axis=0)
        assert np.ravel(selector.overflow).tolist() == np.maximum(spent - capacity, 0).tolist()
        overflows += selector.overflows
    assert overflows or name != "greedy"


def test_a_fractional_offer_can_be_cancelled_but_not_settled():
    selector = greedy(fractional=True)
    assert selector.offer(4, 8, id="a") == 1 and selector.offer(4, 8, id="b") == 0.25
    assert selector.offer(4, 8, id="b") == 0.25 and (selector.value, selector.room) == (5, 0)
    with pytest.raises(InputError, match="no actual weight"):
        selector.settle("a", 1)
    selector.cancel("b")
    assert (selector.value, selector.room) == (4, 2) and selector.offer(1, 4) == 0.5


def test_ids_outlive_a_checkpoint(tmp_path, monkeypatch):
    monkeypatch.setattr("kspjax.live.checkpoint.EVERY", 4)
    selector = Selector(algorithms.resolve(pace=99), 20, [10, 10])
    selector.keep_in(tmp_path / "state")
    assert all(selector.offer(1, [1, 0]) for _ in range(5))
    restarted = Selector.load(tmp_path / "state")
    restarted.keep_in(tmp_path / "state")
    assert all(restarted.offer(1, [0, 1], id=id) for id in range(4))
    for each in restarted, Selector.load(tmp_path / "state"):
        each.cancel(0)
        assert not each.offer(1, [0, 3]) and each.offer(1, [0, 2])  # the reduction has 2 left
