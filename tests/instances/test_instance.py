"""`Instance` and its decimals, against Fractions."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kspjax.data import decimals
from kspjax.errors import InputError
from kspjax.instances import Instance


def typed(largest, places):
    return st.builds(
        lambda digits, shift: Decimal(f"{digits}e-{shift}"),
        st.integers(0, 12) | st.integers(0, largest),
        st.integers(0, places),
    )


def exact(integers, scale):
    return [Fraction(int(integer), scale) for integer in integers]


WEIGHTS = typed(10**12, 5)
ITEMS = st.lists(st.tuples(typed(10**25, 8), WEIGHTS), min_size=1, max_size=12)


@given(st.lists(typed(10**25, 20), min_size=1, max_size=8))
def test_scaled_integers_are_the_numbers(numbers):
    integers, scale = decimals.scaled_integers(numbers, "value")
    assert exact(integers, scale) == [Fraction(number) for number in numbers]
    assert decimals.as_floats(integers, scale).tolist() == [float(number) for number in numbers]
    assert [Decimal(decimals.as_text(integer, scale)) for integer in integers] == numbers


@given(st.lists(typed(10**15, 16).map(float) | st.floats(1e-9, 1e18), min_size=1, max_size=5))
def test_a_float_means_what_it_prints(numbers):
    scaled = decimals.scaled_integers(np.array(numbers), "value")
    assert exact(*scaled) == [Fraction(repr(number)) for number in numbers]


@given(ITEMS, WEIGHTS)
def test_units_and_orders_are_exact(items, capacity):
    instance = Instance(*zip(*items, strict=True), capacity)
    values, weights = (
        [Fraction(number) for number in column] for column in zip(*items, strict=True)
    )
    room, step = Fraction(capacity), Fraction(1, instance.weight_scale)
    assert instance.capacity_units * step == room
    stored = exact(instance.weight_units, instance.weight_scale)
    assert stored == [min(weight, room + step) for weight in weights]

    def density(row):
        return values[row] and (values[row] / weights[row] if weights[row] else float("inf"))

    rows = range(len(items))
    assert instance.value_order.tolist() == sorted(rows, key=lambda row: -values[row])
    fitting = [row for row in rows if weights[row] <= room]
    assert instance.density_order.tolist() == sorted(fitting, key=lambda row: -density(row))


def test_densities_that_floats_cannot_tell_apart():
    big = 10**17
    instance = Instance([big + 2, big + 1, big], [big + 1, big, big - 1], 2 * big)
    assert instance.density_order.tolist() == [2, 1, 0]


@pytest.mark.parametrize(("capacity", "expected"), [("12.5%", 1), ("1/3", 2.6), ("100%", 8)])
def test_capacity_as_a_part_of_the_total_weight(capacity, expected):
    assert Instance([1, 1], [0.5, 7.5], capacity).capacity == expected


@pytest.mark.parametrize(
    ("weights", "capacity", "k"),
    [([0.1] * 5, 0.3, 3), ([2] * 5, 1, 0), ([0] * 5, 0, 5), ([1] * 5, 9, 5), ([1, 2] * 2, 3, None)],
)
def test_k_is_how_many_equal_weights_fit(weights, capacity, k):
    assert Instance([1] * len(weights), weights, capacity).k == k


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, -2], [1, 1], 1), "value of item 2 is negative"),
        (([1], np.array([np.nan]), 1), "weight of item 1 is not a finite"),
        (([1], [1, 2], 1), "1 values but 2 weights"),
        (([], [], 1), "at least 1"),
        (([1], [1], "150%"), "between 0 and 100%"),
        (([1], [1], 1e19), "above the limit"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        Instance(*arguments)
