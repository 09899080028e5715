"""Random rules decide the same in native code as under XLA.

Their arithmetic is on integers, so that no last bit of a float can decide.
"""

import os

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax

import kspjax
from kspjax import Instance, Real, Rule

SEEDS = range(int(os.environ.get("KSPJAX_SEEDS", 2)))  # raise it to search for faults
ORDERS = 45
OPERATIONS = [
    *(jnp.add, jnp.subtract, jnp.multiply, jnp.floor_divide, jnp.remainder, lax.div, lax.rem),
    *(jnp.maximum, jnp.minimum, jnp.bitwise_xor, jnp.left_shift, jnp.right_shift),
    lambda x, y: jnp.where(x < y, x, -y),
    lambda x, y: x.astype(jnp.int8) + y.astype(jnp.uint16),
    lambda x, y: lax.cond(x % 2 == 0, lambda: x + 1, lambda: x * y),
    lambda x, y: lax.fori_loop(0, x % 4, lambda turn, total: 3 * total + turn, y),
]
OPERATIONS = list(map(jax.jit, OPERATIONS))  # the engine traces a user's rule many times


def random_rule(seed):
    """Two seeds meet all kinds of state. Only a rule with a small state runs in lanes."""
    has_table, has_packing = seed % 2, seed % 4 in (1, 2)
    draws = np.random.default_rng(seed).integers(2**30, size=99).tolist()

    @kspjax.algorithm({"fraction": Real(0, 1)})
    def rule(fraction=0.3):
        def init(problem):
            block = (
                kspjax.greedy_packing(problem) if has_packing else kspjax.best_values(problem, 3)
            )
            table = jnp.arange(7) if has_table else None
            heads = problem.coins.flip(0.5) if has_packing else problem.coins.binomial(5, 0.5)
            return jnp.int64(seed), heads.astype(jnp.int64), table, block

        def step(state, item, problem):
            upcoming = iter(draws)  # anew, so that all traces agree
            first, second, table, block = state
            is_late = item.time >= problem.first(fraction)
            known = [item.time, item.value, item.units, problem.room_units, first, second]
            known += [problem.coins.flip(0.5), problem.coins.uniform() * 64]
            numbers = [each.astype(jnp.int64) for each in known]

            def one_of(options):
                return options[next(upcoming) % len(options)]

            def number():
                return one_of(numbers)

            for _ in range(6):
                numbers.append(one_of(OPERATIONS)(number(), number()).astype(jnp.int64))
                if has_table and one_of([False, True]):
                    mode = one_of(["clip", "fill"])
                    update = getattr(table.at[number()], one_of(["set", "add", "max"]))
                    old, table = table, update(number(), mode=mode)
                    numbers.append(one_of([old, table]).at[number() % 11 - 2].get(mode=mode))
            if has_packing:
                block = block.add(item, where=number() % 3 > 0).within(number() % 300)
                is_good = block.reaches(item)
            else:
                block = block.at(number() % 4)
                is_good = item.value_key > block.key
                block = block.add(item, where=number() % 3 > 0)
            # It reads every number, so that a wrong one shows.
            digest = (jnp.stack(numbers) % 1009).sum()
            return (number(), digest, table, block), is_late & (is_good ^ (digest % 3 == 0))

        return Rule(init, step)

    return rule()


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_rule_decides_the_same_on_both_backends(seed):
    generator = np.random.default_rng(seed)
    n = generator.choice([9, 70])  # a long scan is split into phases
    instance = Instance(generator.integers(0, 30, n), generator.integers(0, 12, n), 2 * int(n))
    options = {"orders": ORDERS, "seed": seed, "order_values": True, "progress": False}
    rule = random_rule(seed)
    (found,), (expected,) = (
        kspjax.evaluate(rule, instance, backend=backend, **options) for backend in ("native", "xla")
    )
    assert len(set(expected.order_values.tolist())) > 1
    np.testing.assert_array_equal(found.order_values, expected.order_values)
    np.testing.assert_array_equal(found.item_probabilities, expected.item_probabilities)
