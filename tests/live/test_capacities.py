"""What a period may spend: from its own start, with carry-over, less spent, and after a change."""

import json
import pickle
from pathlib import Path

import pytest

from kspjax import InputError, Rule, Selector, algorithm, algorithms

FIXTURES = Path(__file__).parents[1] / "fixtures"


def greedy(capacity=10, **options):
    return Selector(algorithms.greedy(), capacity=capacity, **options)


def rooms_after(selector, offers):
    """Of pairs of a day in March and a weight, all of which must be taken."""
    rooms = []
    for day, weight in offers:
        assert selector.offer(1, weight, time=f"2025-03-{day:02} 01:00")
        rooms.append(selector.room)
    return rooms


def test_a_day_from_six_follows_the_clock_and_a_restart(tmp_path):
    options = {"period": "1d", "period_start": "06:00", "zone": "Europe/Berlin"}
    selector = greedy(1, **options)
    selector.keep_in(tmp_path / "state")
    assert selector.offer(1, 1, time="2025-03-29T05:00Z")
    selector = greedy(1, **options)
    selector.keep_in(tmp_path / "state")
    assert not selector.offer(1, 1, time="2025-03-30T03:59Z")
    assert selector.offer(1, 1, time="2025-03-30T04:00Z") and selector.period_start == "06:00"
    with pytest.raises(InputError, match="another period_start: 06:00"):
        greedy(1, period="1d", zone="Europe/Berlin").keep_in(tmp_path / "state")


@pytest.mark.parametrize(
    ("carry_over", "rooms"),
    [(False, [6, 9, 8]), (True, [6, 15, 43]), (4, [6, 13, 12]), (1, [6, 10, 9]), (0, [6, 9, 8])],
)
def test_what_is_left_joins_the_next_period_up_to_the_cap(carry_over, rooms):
    selector = greedy(period="1d", carry_over=carry_over)
    assert rooms_after(selector, [(1, 4), (2, 1), (5, 2)]) == rooms
    copied = pickle.loads(pickle.dumps(selector))
    assert copied.bid(1, time="2025-03-05 02:00") == rooms[-1] and copied.capacity == 10


def test_each_budget_has_its_own_cap():
    selector = greedy([10, 10, 10], period="1d", carry_over=[True, 2, False], spent=[0, 1, 2])
    assert rooms_after(selector, [(1, [1, 1, 1]), (2, [0, 0, 0])]) == [(9, 8, 7), (19, 12, 10)]


def test_spent_counts_in_the_first_period_alone(tmp_path):
    selector = greedy(period="1d", spent=4, carry_over=True)
    selector.keep_in(tmp_path / "state")
    assert selector.room == 6 and not selector.offer(1, 7, time="2025-03-01 23:00")
    assert selector.notes == ()
    for again in {"spent": 4}, {}:
        selector = greedy(period="1d", carry_over=True, **again)
        selector.keep_in(tmp_path / "state")
        assert selector.room == 6
    assert rooms_after(selector, [(2, 1)]) == [15]
    with pytest.raises(InputError, match="another spent"):
        greedy(period="1d", spent=5, carry_over=True).keep_in(tmp_path / "state")
    with pytest.raises(InputError, match="another carry_over"):
        greedy(period="1d").keep_in(tmp_path / "state")
    overspent = greedy(spent=12)
    assert overspent.room == 0 and not overspent.offer(1, 1)
    overspent.set_capacity(15)
    assert overspent.room == 3 and overspent.offer(1, 3)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"carry_over": True}, "needs a period"),
        ({"period_start": "06:00"}, "needs a period"),
        ({"period": "1d", "carry_over": "yes"}, "True, False or a cap"),
        ({"period": "1d", "carry_over": -1}, "negative"),
        ({"spent": [1, 2]}, "has 2 number"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        greedy(**options)


def test_a_top_up_and_a_cut_last_and_survive_a_restart(tmp_path):
    selector = greedy(period="1d")
    selector.keep_in(tmp_path / "state")
    selector.set_capacity(8)  # before any offer
    for capacity in 10, 8:
        selector = greedy(capacity, period="1d")
        selector.keep_in(tmp_path / "state")
        assert (selector.capacity, selector.room) == (8, 8)
    assert rooms_after(selector, [(1, 6)]) == [2]
    selector.set_capacity(100)
    assert rooms_after(selector, [(1, 50)]) == [44]
    selector.set_capacity(20)
    assert (selector.room, selector.value, selector.overflows) == (0, 2, 0)
    selector = greedy(20, period="1d")
    selector.keep_in(tmp_path / "state")
    assert not selector.offer(1, 1, time="2025-03-01 02:00") and not selector.notes
    assert rooms_after(selector, [(2, 15)]) == [5]
    assert Selector.load(tmp_path / "state").capacity == 20
    with pytest.raises(InputError, match="another capacity"):
        greedy(100, period="1d").keep_in(tmp_path / "state")


def test_a_cut_makes_no_overflow_of_what_was_charged_before():
    selector = greedy()
    assert selector.offer(5, 2, id="a") and selector.settle("a", 6) and selector.offer(3, 2, id="b")
    selector.set_capacity(5)
    assert (selector.value, selector.overflows) == (8, 0)
    assert not selector.settle("b", 3) and (selector.value, selector.overflow) == (5, 1)
    selector.cancel("a")
    assert (selector.value, selector.room, selector.overflows) == (3, 2, 0)
    assert selector.offer(1, 1, id="c") and not selector.settle("c", 3)


@pytest.mark.parametrize("order", ["ab", "ba"])
def test_after_a_cut_the_order_of_settlements_still_changes_nothing(order):
    selector = greedy()
    assert selector.offer(5, 4, id="a") and selector.offer(7, 4, id="b")
    selector.set_capacity(5)
    for id in order:
        selector.settle(id, {"a": 5, "b": 1}[id])
    assert (selector.value, selector.overflows, selector.overflow) == (7, 1, 1)


def test_days_that_only_set_the_capacity_keep_the_ids_and_carry_a_late_refund():
    selector = greedy(period="1d", carry_over=True)
    assert selector.offer(5, 6, id="a", time="2025-03-01")
    selector.set_capacity(20, time="2025-03-03")
    selector.set_capacity(30, time="2025-03-05")
    selector = pickle.loads(pickle.dumps(selector))
    assert selector.offer(5, 6, id="a", time="2025-03-05") and selector.settle("a", 1)
    assert (selector.value, selector.room) == (5, 9 + 10 + 20 + 20 + 30)


def test_a_top_up_pays_the_debt_of_an_overflow_but_does_not_undo_it():
    selector = greedy(period=3)
    assert selector.offer(5, 2, id="a") and not selector.settle("a", 12)
    selector.set_capacity(15)
    assert (selector.value, selector.room, selector.overflow) == (0, 3, 2)
    assert selector.offer(3, 1, id="b") and not selector.settle("b", 4)
    assert selector.offer(1, 0) and selector.offer(1, 1)
    selector = pickle.loads(pickle.dumps(selector))
    assert (selector.value, selector.overflows, selector.overflow) == (2, 2, 3)
    selector.cancel("a")
    assert (selector.value, selector.overflows) == (5, 0)


def test_a_change_with_a_time_leaves_the_earlier_periods_alone():
    dated, undated = (greedy(period="1d", carry_over=True) for _ in range(2))
    assert rooms_after(dated, [(1, 4)]) == rooms_after(undated, [(1, 4)]) == [6]
    dated.set_capacity(20, time="2025-03-03 00:30")
    undated.set_capacity(20)
    assert rooms_after(dated, [(3, 0), (4, 0)]) == [6 + 10 + 20, 6 + 10 + 20 + 20]
    assert rooms_after(undated, [(3, 0)]) == [16 + 20 + 20]


def test_the_rule_sees_what_the_period_may_spend_and_its_earlier_offers():
    @algorithm()
    def shows():
        def step(count, item, problem):
            return count + 1, item.value >= 1000 * count + problem.capacity + problem.room / 100

        return Rule(lambda problem: 0, step)

    selector = Selector(shows(), capacity=10, spent=1)
    assert selector.price(1) == pytest.approx(9.09) and selector.offer(10, 4)
    selector.set_capacity(21)
    assert selector.price(1) == pytest.approx(1020.16)


def test_a_top_up_gives_a_secretary_rule_more_picks():
    selector = Selector(algorithms.virtual(sample_fraction=0.5), 8, 1)
    assert not any(selector.offer(value, 1) for value in (1, 2, 3, 4))
    assert selector.price(1) == pytest.approx(4)
    selector.set_capacity(3)
    assert selector.price(1) == pytest.approx(2)


def test_a_history_counts_against_the_new_capacity():
    changed, always = (Selector(algorithms.pacer(), capacity=c, period=20) for c in (20, 40))
    for number in range(40):
        for each in changed, always:
            each.offer(1 + number * 7 % 10, 5)
    changed.set_capacity(40)
    assert changed.price(5) == pytest.approx(always.price(5), rel=0.02)
    assert always.price(5) > 1


@pytest.mark.parametrize("name", ["format_1/selector.jsonl", "format_2/periods-pacer.jsonl"])
def test_a_state_of_an_earlier_format_takes_the_new_calls(name, tmp_path):
    selector = Selector.load(FIXTURES / name)
    value, room = selector.value, selector.room
    selector.keep_in(tmp_path / "state")
    selector.set_capacity(selector.capacity + 5)
    assert (selector.value, selector.room) == (value, pytest.approx(room + 5))
    loaded = Selector.load(tmp_path / "state")
    assert (loaded.offers, loaded.value, loaded.room) == (selector.offers, value, selector.room)
    assert json.loads((tmp_path / "state").read_text().splitlines()[0])["format_version"] == 3
