import math
from fractions import Fraction

import numpy as np
import pytest

from kspjax import InputError, Setting, algorithm, algorithms, evaluate, instances
from kspjax.algorithms import babaioff, single_ref, virtual, zhou
from kspjax.core.rule import floor_of_product


def test_phase_ends_are_those_of_the_fraction_as_typed():
    n = np.arange(1, 2001)
    for thousandths in range(1001):
        found = floor_of_product(n, np.float64(thousandths / 1000), np)
        np.testing.assert_array_equal(found, n * thousandths // 1000)


@pytest.mark.parametrize("fraction", ["1", "1/2", "1/3", "1/49", "1/81"])
def test_weight_limits_are_exact_for_any_capacity(fraction):
    fraction = Fraction(fraction)
    wholes = [fraction.denominator * 10**power + off for power in range(17) for off in (-1, 0, 1)]
    found = floor_of_product(np.array(wholes), np.float64(fraction), np)
    assert found.tolist() == [math.floor(whole * fraction) for whole in wholes]


@pytest.mark.parametrize(
    ("definition", "parameters", "message"),
    [
        (virtual, {"sample_fraction": 1.5}, r"sample_fraction of virtual must lie in \[0, 1\]"),
        (virtual, {"sample_fraction": -0.1}, "must lie in"),
        (virtual, {"sample_fraction": math.nan}, "must lie in"),
        (virtual, {"sample_fraction": "half"}, "must be a number, not 'half'"),
        (virtual, {"sample_fraction": None}, "must be a number"),
        (virtual, {"sample_fraction": [0.1, 0.2]}, "must look like"),
        (virtual, {"fraction": 0.3}, "no parameter 'fraction'; its parameters: sample_fraction"),
        (single_ref, {"sample_fraction": [0.1, 0.2]}, "sample_fraction of single_ref"),
        (single_ref, {"reference_rank": 1.5}, "must be a whole number"),
        (single_ref, {"reference_rank": 4}, "is 4, but k is only 3"),
        (babaioff, {"heavy_items": "drop"}, "ignore or veto"),
        (babaioff, {"inner": "greedy"}, "inner must be one of virtual"),
        (babaioff, {"probabilities": [0.5, 0.6]}, "sum to 1"),
        (babaioff, {"probabilities": [0.5, 0.5]}, "needs 5 entries"),
        (babaioff, {"weight_limits": 0.5}, "needs 4 entries"),
        (babaioff, {"class_sizes": [2, 2]}, "different whole numbers"),
        (babaioff, {"base": 1}, "base must be at least 2"),
        (zhou, {"min_density": 0}, "above 0"),
        (zhou, {"min_density": 3, "max_density": 2}, "at least its min_density"),
    ],
)
def test_a_bad_parameter_is_named(definition, parameters, message):
    with pytest.raises(InputError, match=message):
        evaluate(definition(**parameters), instances.top_k(10, k=3))


def test_a_definition_needs_parentheses_and_defaults():
    with pytest.raises(InputError, match="parentheses"):
        algorithm(lambda: None)
    with pytest.raises(InputError, match="argument fraction with a default"):
        algorithm()(lambda fraction: None)


def test_guarantees_are_the_published_ones_and_hold_at_the_defaults_only():
    setting = Setting.of(instances.top_k(1000, k=100))
    published = {
        "virtual": 2.718,
        "optimistic": 1 / 0.55126,
        "single_ref": 1 / 0.75695,
        "kleinberg": 2,
        "babaioff": 27.18,
        "kesselheim": 8.06,
        "albers": 6.65,
        "klimm": 6.52,
    }
    for name, ratio in published.items():
        assert getattr(algorithms, name)().guarantee(setting) == pytest.approx(ratio, rel=1e-3)
    for unproven in (virtual(sample_fraction=0.3), babaioff(classes=3), algorithms.resolve()):
        assert unproven.guarantee(setting) is None
    assert algorithms.kleinberg().guarantee(Setting(1000, 25)) is None
