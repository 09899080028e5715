"""Whatever befalls a selector, no period is overspent and its file loads."""

import contextlib
import copy
import os
import random
import subprocess
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import datetime, timedelta
from operator import methodcaller
from unittest import mock

import pytest

from kspjax import InputError, Selector, algorithms

CAPACITY = 10
OTHER_PROCESS = """
import sys, kspjax
for line in sys.stdin:
    path, weight, time = line.strip().split("|")
    selector = kspjax.Selector.load(path)
    try:
        selector.keep_in(path)
        answer = selector.offer(5, weight, time=time)
    except kspjax.InputError:
        answer = "refused"
    selector.close()
    print(answer, flush=True)
"""


class Killed(BaseException):
    pass


@pytest.fixture(scope="module")
def other_process():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", OTHER_PROCESS], **pipes) as process:

        def offer(path, weight, time):
            print(path, weight, time, sep="|", file=process.stdin, flush=True)
            return process.stdout.readline().strip()

        yield offer


@contextlib.contextmanager
def failing_writes(error, written, can_clean_up=True):
    """A line gets only its first bytes into the file, and a new file never gets its name."""

    def append(path, line):
        with path.open("a") as file:
            file.write(f"{line}\n"[:written])
        raise error

    truncate = os.truncate if can_clean_up else mock.Mock(side_effect=error)
    with (
        mock.patch("kspjax.live.journal.append", append),
        mock.patch("os.fsync", side_effect=error),
        mock.patch("os.truncate", truncate),
    ):
        yield


@dataclass
class Charge:
    value: int
    weight: int
    is_open: bool  # it has an id, and is neither settled nor cancelled


class Accounts:
    """Each day's charges as a plain list, from which all else is worked out anew."""

    def __init__(self, most_carried, spent):
        self.most_carried, self.spent = most_carried, spent
        self.charges, self.capacities, self.ids = {}, {}, {}
        self.days_with_offers = set()

    def open(self, day):
        self.capacities.setdefault(day, self.capacities.get(max(self.charges, default=0), CAPACITY))
        self.charges.setdefault(day, [])

    def room(self):
        day, balance, capacity = min(self.charges), -self.spent, CAPACITY
        while day <= max(self.charges):
            capacity = self.capacities.get(day, capacity)
            charged = sum(charge.weight for charge in self.charges.get(day, []))
            room = max(capacity + balance - charged, 0)
            day, balance = day + 1, min(room, self.most_carried)
        return room

    def recent_ids(self):
        present = max(self.charges)
        before = max(self.days_with_offers - {present}, default=present)
        return [id for id, (day, *_) in self.ids.items() if day >= before]


class Service:
    """A selector with a file, plain accounts of its answers, and a twin that is left in peace."""

    def __init__(self, rule, seed, path, other_process, most_carried):
        self.rule, self.rng, self.path = rule, random.Random(seed), path
        self.other_process, self.now = other_process, datetime(2025, 5, 5, 9)
        self.accounts, self.made = Accounts(most_carried, spent=3), Counter()
        self.twin, self.selector = self.new(), self.new()
        self.selector.keep_in(path)
        self.offer()

    def new(self):
        options = {"carry_over": self.accounts.most_carried, "spent": self.accounts.spent}
        return Selector(self.rule, 12, CAPACITY, period="1d", period_start="06:00", **options)

    @property
    def day(self):
        return (self.now - timedelta(hours=6)).toordinal()

    def next_offer(self):
        self.now += timedelta(minutes=self.rng.choice([0, 5, 60, 60, 60, 200, 200, 900, 2000]))
        return self.rng.randint(1, 9), self.rng.choice([1, 2, 3, 6])

    def answered(self, value, weight, taken, id=None):
        assert self.twin.offer(value, weight, time=self.now, id=id) == taken
        self.accounts.open(self.day)
        self.accounts.days_with_offers.add(self.day)
        charge = Charge(value, weight, is_open=id is not None)
        if taken:
            assert weight <= self.accounts.room()
            self.accounts.charges[self.day].append(charge)
        if id is not None:
            self.accounts.ids[id] = self.day, value, weight, charge if taken else None

    def next_call(self):
        """Any call that changes something, and what to do with its answer if it happens."""
        charges = {id: self.accounts.ids[id][-1] for id in self.accounts.recent_ids()}
        standing = [id for id, charge in charges.items() if charge and charge.value]
        open_ids = [id for id in standing if charges[id].is_open]
        kind = self.rng.choice(["offer", "offer", "settle", "settle", "cancel", "set_capacity"])
        if kind == "settle" and open_ids:
            id, actual = self.rng.choice(open_ids), self.rng.choice([0, 1, 2, 4, 9])
            return self.recharge(methodcaller("settle", id, actual), id, weight=actual)
        if kind == "cancel" and standing:
            id = self.rng.choice(standing)
            return self.recharge(methodcaller("cancel", id), id, weight=0, value=0)
        value, weight = self.next_offer()
        if kind == "set_capacity":
            return self.change(self.rng.choice(sorted({4, 10, 15} - {self.twin.capacity})))
        id = f"offer {self.twin.offers}"
        call = methodcaller("offer", value, weight, time=self.now, id=id)
        return call, lambda taken: self.answered(value, weight, taken, id)

    def recharge(self, call, id, **changes):
        def happened(answer):
            assert call(self.twin) == answer
            day, *_, charge = self.accounts.ids[id]
            vars(charge).update(changes, is_open=False)
            self.made["cancel" if "value" in changes else "settle"] += 1
            self.made["late"] += day < max(self.accounts.charges)

        return call, happened

    def change(self, capacity):
        call = methodcaller("set_capacity", capacity, time=self.now)

        def happened(_):
            call(self.twin)
            self.accounts.open(self.day)
            self.accounts.capacities[self.day] = capacity
            self.made["set_capacity"] += 1

        return call, happened

    def call(self):
        call, happened = self.next_call()
        happened(call(self.selector))

    def offer(self):
        value, weight = self.next_offer()
        price = self.selector.price(weight, time=self.now)
        taken = self.selector.offer(value, weight, time=self.now)
        assert taken == (value >= price)
        self.answered(value, weight, taken)

    def retry(self):
        for id in self.accounts.recent_ids():
            _, value, weight, charge = self.accounts.ids[id]
            assert self.selector.offer(value, weight, time=self.now, id=id) == bool(charge)
        for id in self.accounts.ids.keys() - self.accounts.recent_ids():
            with pytest.raises(InputError, match="no offer has the id"):
                self.selector.cancel(id)

    def threads(self):
        value, weight = self.next_offer()

        def ask(_):
            self.selector.bid(value, time=self.now)
            return self.selector.offer(value, weight, time=self.now)

        with ThreadPoolExecutor(4) as pool:
            answers = list(pool.map(ask, range(4)))
            alone = copy.copy(self.twin)
            in_turn = [alone.offer(value, weight, time=self.now) for _ in answers]
            assert sum(answers) == sum(in_turn)
            for taken in in_turn:
                self.answered(value, weight, taken)
            call, happened = self.next_call()
            (answer,) = set(pool.map(call, [self.selector] * 4))  # as retries that cross
        happened(answer)

    def second_process(self):
        assert self.other_process(self.path, 1, self.now) == "refused"

    def hand_over(self):
        _, weight = self.next_offer()
        self.selector.close()
        self.answered(5, weight, self.other_process(self.path, weight, self.now) == "True")
        self.selector.keep_in(self.path)

    def restart(self):
        old = self.selector
        self.selector = self.new() if self.rng.random() < 0.5 else Selector.load(self.path)
        self.selector.keep_in(self.path)
        with pytest.raises(InputError, match="taken over"):
            self.next_call()[0](old)

    def failed_write(self):
        call, _ = self.next_call()
        error = self.rng.choice([OSError(28, "No space left on device"), KeyboardInterrupt()])
        with failing_writes(error, self.rng.choice([0, 20, 999])), pytest.raises(type(error)):
            call(self.selector)

    def kill(self):
        """The caller cannot know if the call happened, and so makes it again."""
        call, happened = self.next_call()
        cut = self.rng.choice([0, 20, -1, 999])
        with failing_writes(Killed(), cut, can_clean_up=False), contextlib.suppress(Killed):
            call(self.selector)
        self.selector.close()
        self.selector = self.new()
        self.selector.keep_in(self.path)
        happened(call(self.selector))

    def wild_clock(self):
        time = self.now + timedelta(days=self.rng.choice([-20_000, -365, -19, 55, 365, 10_000]))
        with pytest.raises(InputError, match="max_gap"):
            self.selector.offer(9, 1, time=time)
        with pytest.raises(InputError, match="max_gap"):
            self.selector.set_capacity(99, time=time)

    def check(self):
        twin = self.twin
        expected = twin.offers, twin.value, twin.overflow, twin.capacity, self.accounts.room()
        for each in self.selector, Selector.load(self.path):
            assert (each.offers, each.value, each.overflow, each.capacity, each.room) == expected
        taken = sum(charge.value for day in self.accounts.charges.values() for charge in day)
        assert twin.overflows <= taken - twin.value <= 9 * twin.overflows  # values are 1 to 9


@pytest.mark.parametrize(
    ("name", "seed", "most_carried"),
    [
        ("greedy", 0, 0),
        ("pacer", 1, 12),
        pytest.param("resolve", 2, 3, marks=pytest.mark.slow),
        pytest.param("greedy", 3, 99, marks=pytest.mark.slow),
    ],
)
def test_no_period_is_overspent_and_the_file_loads(
    name, seed, most_carried, tmp_path, other_process
):
    rule = getattr(algorithms, name)()
    service = Service(rule, seed, tmp_path / "state", other_process, most_carried)
    mishaps = ["threads", "second_process", "hand_over", "restart", "failed_write", "kill"]
    steps = 6 * [*mishaps, "wild_clock", "offer", "retry", "failed_write", "kill", *6 * ["call"]]
    service.rng.shuffle(steps)
    for step in steps:
        getattr(service, step)()
        service.check()
    assert len(service.accounts.charges) > 3
    assert all(service.made[kind] for kind in ("settle", "cancel", "set_capacity", "late"))
    service.selector.close()
    assert [each.name for each in tmp_path.iterdir()] == ["state"]


def test_many_threads_spend_one_budget(tmp_path):
    selector = Selector(algorithms.greedy(), capacity=100)
    selector.keep_in(tmp_path / "state")
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda value: selector.offer(value, 1), range(400)))
    loaded = Selector.load(tmp_path / "state")
    assert (sum(answers), loaded.room, loaded.offers) == (100, 0, 400)
