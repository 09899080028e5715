"""Fractions are exact, and so are the floats of simple ones."""

import itertools
from fractions import Fraction

import numpy as np
import pytest

from kspjax import Distribution, InputError, Instance, algorithms, backtest, evaluate
from kspjax.data.decimals import as_ratio, as_text, as_typed


@pytest.mark.parametrize("capacity", [1, 250])
@pytest.mark.parametrize("container", [list, np.array])
def test_k_weights_of_one_kth_fit(capacity, container):
    for k in range(1, 120):
        for weight in capacity / k, Fraction(capacity, k):
            instance = Instance([1] * (k + 1), container([weight] * (k + 1)), capacity)
            assert (instance.k, instance.notes) == (k, ())


def test_a_distribution_and_a_backtest_agree():
    for weight in 1 / 11, Fraction(1, 11):
        drawn = Distribution(
            lambda rng, s, w=weight: {"values": rng.random(s), "weights": w}, 20, 1
        )
        assert drawn.k == drawn.example.k == 11
        log = Instance([1] * 60, [weight] * 60, 1)
        assert {each.taken for each in backtest(algorithms.greedy(), log, period=20).periods} == {
            11
        }


def test_fractions_against_plain_python():
    values = [Fraction(1, 3), Fraction(2, 7), 0.5, "3/11", 1]
    weights = [Fraction(1, 3), Fraction(1, 6), Fraction(1, 7), 0.5, "4/21"]
    items = [(Fraction(str(v)), Fraction(str(w))) for v, w in zip(values, weights, strict=True)]
    total = Fraction(0)
    for order in itertools.permutations(items):
        room = Fraction(2, 3)
        for value, weight in order:
            if weight <= room:
                room, total = room - weight, total + value
    (result,) = evaluate(
        algorithms.greedy(), Instance(values, weights, Fraction(2, 3)), orders="all"
    )
    assert result.mean_value == pytest.approx(float(total / 120), rel=1e-12)
    assert result.opt == pytest.approx(1 + 1 / 2 + 1 / 3, rel=1e-12)


@pytest.mark.parametrize("weight", [0.142857142857143, np.nextafter(1 / 7, 1)])
def test_a_miss_by_the_last_digit_gets_a_note(weight):
    instance = Instance([1] * 9, [weight] * 9, 1)
    assert instance.k == 6
    assert "rule out 7" in instance.notes[0]
    assert not Instance([1] * 6, [weight] * 6, 1).notes


def test_floats_that_were_computed_from_each_other_count_digit_for_digit():
    both = Instance([1, 1], [1 / 3, 1 - 1 / 3], 1)
    assert both.weight_units.sum() == both.capacity_units
    one = Instance([1, 1], [1 / 11, np.pi / 100], 1 / 11)
    assert one.weight_units[0] == one.capacity_units


def test_denominators_without_end_are_rounded_with_a_note_or_refused():
    parts = [Fraction(1, i) for i in range(1, 400)]
    assert "rounded up" in Instance([1] * 99, parts[:99], 1).notes[-1]
    with pytest.raises(InputError, match="give them as floats"):
        Instance(parts, [1] * 399, 1)
    floats = list(map(float, parts))
    assert Instance(floats, [1] * 399, 1).values.tolist() == floats


def test_one_number_and_its_text():
    for given in Fraction(1, 11), "1/11", " 2 / 22 ", 1 / 11, repr(1 / 11):
        assert as_ratio(given, "it") == (1, 11)
    for typed in "0.30000000000000004", "0.090909090909090909090909", "0.0909090909":
        assert as_typed(typed, "it") == Fraction(typed)
    for integer, scale in (1, 11), (50, 100), (33, 33), (10**9 + 1, 3 * 10**9 + 1), (0, 7):
        assert as_typed(as_text(integer, scale), "it") == Fraction(integer, scale)
    for wrong, why in ("1/0", "not a number"), ("1/2/3", "not a number"), ("-1/3", "negative"):
        with pytest.raises(InputError, match=why):
            as_ratio(wrong, "it")
