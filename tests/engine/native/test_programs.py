"""Whole programs against XLA, aimed at the arrays that native code updates in place.

They compute with integers, so that every bit must agree.
"""

import os
import random

import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax

from kspjax.engine.native.generator import memory
from tests.engine.native.comparison import LANES, assert_as_xla, assert_same, native, xla

SEEDS = range(int(os.environ.get("KSPJAX_SEEDS", 3)))  # raise it to search for faults
N, TURNS = 6, 11


class Block:
    """Random statements, each of which adds to the arrays and numbers that later ones may read.

    It is made anew from its seed for every trace, so that all traces agree.
    """

    def __init__(self, seed, arrays, numbers, depth):
        self.random, self.depth = random.Random(seed), depth
        self.arrays, self.numbers = list(arrays), list(numbers)

    def array(self):
        """Often the latest, so that chains form, and else one that may have been updated since."""
        return self.arrays[-1] if self.random.random() < 0.4 else self.random.choice(self.arrays)

    def number(self):
        return self.random.choice(self.numbers)

    def index(self):
        return self.number() % (N + 4) - 2

    def run(self, statements):
        kinds = [self.update] * 4 + [self.view] * 2 + [self.arithmetic, self.read]
        kinds += [self.scan, self.loop, self.branch] * (self.depth > 0)
        for _ in range(statements):
            self.random.choice(kinds)()
        return self

    def _add(self, *options):
        self.arrays.append(self.random.choice(options)())

    def update(self):
        a, b, i, n = self.array(), self.array(), self.index(), self.number()
        self._add(
            lambda: a.at[i].set(n),
            lambda: a.at[i].add(b[0], mode="clip"),
            lambda: a.at[b % 8].add(a),
            lambda: lax.dynamic_update_slice(a, b[1:4], (i,)),
            lambda: lax.dynamic_update_slice(a, a[:3], (2,)),
            lambda: a.reshape(2, 3).at[i % 2].set(b[::2]).reshape(N),
        )

    def view(self):
        a, b, i = self.array(), self.array(), self.index()
        self._add(
            lambda: a[::-1],
            lambda: jnp.copy(a),
            lambda: a.reshape(2, 3).reshape(N),
            lambda: a.reshape(2, 3).T.reshape(N),
            lambda: a[b % N],
            lambda: lax.pad(lax.dynamic_slice(a, (i,), (3,)), i, [(1, 0, 1)]),
            lambda: jnp.concatenate([a[2:], b[:2]]),
        )

    def arithmetic(self):
        a, b, n = self.array(), self.array(), self.number()
        self._add(
            lambda: 3 * a + b,
            lambda: a ^ n,
            lambda: jnp.where(n % 2 == 0, a, b),
            lambda: jnp.full(N, n),
            lambda: lax.cumsum(a),
            lambda: jnp.arange(N),
        )

    def read(self):
        a, i = self.array(), self.index()
        self.numbers.append(self.random.choice([lambda: a[i], a.sum, a.argmax])())

    def _body(self, count):
        """A function from some arrays and numbers to `count` arrays and a number."""
        seed, statements = self.random.random(), self.random.randint(0, 4)
        outer_array, outer_number = self.array(), self.number()

        def body(arrays, *numbers):
            block = Block(seed, [outer_array, *arrays], [outer_number, *numbers], self.depth - 1)
            block.run(statements)
            # Passed on in a ring, an array becomes varying only after several turns.
            rotated = [block.array(), *arrays][:count]
            kept = [*arrays[: count - 1], block.arrays[-1]]
            mixed = [block.array() for _ in range(count)]
            return block.random.choice([rotated, kept, mixed, mixed]), block.numbers[-1]

        return body

    def _some(self):
        return [self.array() for _ in range(self.random.randint(1, 3))]

    def scan(self):
        start = self._some()
        body, stacks = self._body(len(start)), self.random.randrange(len(start))

        def step(carry, element):
            arrays, number = body(carry[0], carry[1], element)
            return (arrays, number + carry[1]), (carry[0][stacks], number)

        reverse, carry = self.random.random() < 0.4, (start, self.number())
        (arrays, number), (rows, numbers) = lax.scan(step, carry, self.array(), reverse=reverse)
        self.arrays += [rows[self.random.randrange(N)], numbers, *arrays]
        self.numbers.append(number)

    def loop(self):
        start, limit, watched = self._some(), self.number() % 4, self.array()
        body, reads_the_carry = self._body(len(start)), self.random.random() < 0.5

        def goes_on(carry):
            arrays, turn = carry
            return turn < limit + (arrays[0] if reads_the_carry else watched)[turn] % 2

        def step(carry):
            return body(*carry)[0], carry[1] + 1

        arrays, turns = lax.while_loop(goes_on, step, (start, jnp.int64(0)))
        self.arrays += arrays
        self.numbers.append(turns)

    def branch(self):
        given = self._some()
        branches = [self._body(len(given)) for _ in range(self.random.randint(2, 3))]
        arrays, number = lax.switch(self.number() % 4 - 1, branches, given, self.number())
        self.arrays += arrays
        self.numbers.append(number)


def random_program(seed):
    def program(a, b, m, n):
        block = Block(seed, [a, b], [m, n], depth=2).run(9)
        arrays = [block.array(), block.array(), *block.arrays[-2:]]
        return {"arrays": arrays, "number": block.numbers[-1]}

    return program


def operands(seed, *turns):
    generator = np.random.default_rng(seed)
    shapes = {"a": (N,), "b": (N,), "m": (), "n": ()}
    return {name: generator.integers(-99, 99, (*turns, *shape)) for name, shape in shapes.items()}


def assert_in_place_as_xla(program, seed):
    def overwriting(state, m, n):
        results = program(*state, m, n)
        return tuple(results["arrays"][1:3]), results

    a, b, m, n = map(np.asarray, operands(seed).values())
    state, results = native(overwriting, (a, b), m, n, in_place=True)((a, b), m, n)
    assert_same(results, native(program, a, b, m, n)(a, b, m, n))
    np.testing.assert_array_equal(state, results["arrays"][1:3])


@pytest.mark.parametrize("seed", SEEDS)
def test_random_programs(seed, monkeypatch):
    if seed % 2:  # nothing is on the stack then, where no guard would see a stray write
        monkeypatch.setattr(memory, "_SMALL", 0)
    shared = tuple(random.Random(seed).sample("abmn", 1 + seed % 3))
    assert_as_xla(random_program(seed), operands(seed, TURNS), [shared], fuses=False)
    assert_in_place_as_xla(random_program(seed), seed)


def traps(a, b, m, n):
    """Each updates an array of its own, since an input is never updated in place."""

    def repeated(step, *start, turns=3):
        return lax.fori_loop(0, turns, lambda turn, carry: step(turn, *carry), start)

    def set_after(look):
        own = lax.cumsum(a)
        seen = look(own)
        return own.at[n % N].set(m), seen

    twice, scanned, fixed = lax.cumsum(b), lax.cummax(a), lax.cummin(a)
    zeros = jnp.zeros(N, int)
    return {
        "read after its update": set_after(lambda own: own),
        "views": [set_after(look) for look in (jnp.flip, jnp.negative, lambda x: x.reshape(2, 3))],
        "carried twice": repeated(lambda t, x, y: (x.at[t].add(m), y.at[t].mul(2)), twice, twice),
        "swapped": repeated(lambda t, x, y: (y.at[t].add(x[0]), x), a, b),
        "reversed": repeated(lambda t, x: (x[::-1] + t,), a),
        "varying late": repeated(lambda t, x, y, z: (y, z, x + m), zeros, zeros, zeros, turns=5),
        "lanes leave apart": repeated(lambda t, x, y: (y.at[t].add(1), x), a, zeros, turns=n % 5),
        "carried and scanned": lax.scan(lambda x, e: (x.at[e % N].add(1), x), scanned, scanned),
        "carried and fixed": repeated(lambda t, x: (x.at[t + 1].add(fixed[t]),), fixed),
    }


@pytest.mark.slow
def test_known_traps():
    assert_as_xla(traps, operands(0, TURNS), [("a", "b"), ("m", "n")])


def test_a_slice_is_read_before_it_is_written_over_its_own_array():
    def shifted(a):
        return lax.dynamic_update_slice(a, a[:4], (2,)), None

    a = np.arange(N)
    assert native(shifted, a, in_place=True)(a)[0].tolist() == [0, 1, 0, 1, 2, 3]


def test_in_place_results_may_read_each_other():
    def shuffled(state, i):
        a, b, c, number = state
        return (b.at[i].set(number), a[::-1], c, a[i]), {"old": (a, b, number)}

    state, i = (*np.arange(3 * N).reshape(3, N), np.array(50)), np.array(2)
    found = native(shuffled, state, i, in_place=True)(state, i)
    assert_same({"all": found}, {"all": xla(shuffled)(state, i)})


def test_lanes_inside_a_loop_and_around_another():
    def side_by_side(function, xs):
        return lax.scan(lambda _, x: (None, function(x)), None, xs, unroll=LANES)[1]

    def step(table, _):
        def row(x):
            return side_by_side(lambda y: table.at[x % TURNS].add(y)[y % TURNS], table[:3]).sum()

        return side_by_side(row, table), table

    def program(table):
        return {"tables": lax.scan(step, table, length=3)}

    table = operands(0, TURNS)["m"]
    assert_same(native(program, table, lanes=LANES)(table), xla(program)(table))


LENGTH = 70  # long enough to be split into phases


def phased(xs, first, second):
    def scanned(test, times=None, **options):
        def step(total, row):
            flag = test(row[0], total)
            return jnp.where(flag, total + row[1], 3 * total % 101), flag

        times = jnp.arange(LENGTH) if times is None else times
        return lax.scan(step, second % 7, (times, xs), **options)

    results = {}
    for compare in lax.lt, lax.le, lax.gt, lax.ge:
        results[f"{compare.__name__} left"] = scanned(lambda t, _, f=compare: f(t, first))
        results[f"{compare.__name__} right"] = scanned(lambda t, _, f=compare: f(first, t))
    return results | {
        "two bounds": scanned(lambda t, _: (t >= first) ^ (t < second // 2) ^ (t > 50)),
        "a bound that changes": scanned(lambda t, total: (t < total) ^ (t < first)),
        "with itself": scanned(lambda t, _: lax.lt(t, t) | (t > first)),
        "in reverse": scanned(lambda t, _: t < first, reverse=True),
        "other times": scanned(lambda t, _: t < first, jnp.arange(LENGTH)[::-1]),
    }


def test_a_scan_in_phases_with_any_bound():
    limits = np.iinfo(np.int64)
    bounds = np.array([limits.min, -1, 0, 1, 30, LENGTH - 1, LENGTH, LENGTH + 1, limits.max])
    xs = np.random.default_rng(0).integers(0, 9, (len(bounds), LENGTH))
    turns = {"xs": xs, "first": bounds, "second": np.roll(bounds, 3)}
    assert_as_xla(phased, turns, [])  # in lanes there are no phases
