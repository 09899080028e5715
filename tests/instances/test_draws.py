import itertools
from fractions import Fraction

import numpy as np
import pytest

from kspjax import Distribution, InputError, Instance
from kspjax.data.budgets import WHOLE, part_of_whole
from kspjax.instances import chu_beasley, distribution
from kspjax.instances.independence import differs_by_call
from kspjax.offline import fractional_bound, many, solve
from kspjax.offline.several import many as several


def small_numbers(rng, shape):
    """With ties, and with items that are free, worthless or too heavy."""
    return {"values": rng.integers(0, 5, shape), "weights": rng.integers(0, 9, (*shape, 3))}


def decimals(rng, shape):
    return {
        "values": rng.integers(1, 9, shape) / 10,
        "weights": rng.integers(1, 9, (*shape, 2)) / 10,
    }


def own_capacities(rng, shape):
    return small_numbers(rng, shape) | {"capacity": rng.integers(0, 30, (shape[0], 3))}


def floats(rng, shape):
    return {"values": rng.pareto(1, shape), "weights": rng.lognormal(size=(*shape, 4))}


def subset_sums(rng, shape):
    weights = rng.integers(1, 50, shape)
    return {"values": weights, "weights": np.stack([weights, weights, np.ones(shape)], axis=2)}


SOURCES = {
    "small numbers": lambda n: Distribution(small_numbers, n, [7, "50%", 31]),
    "decimals": lambda n: Distribution(decimals, n, [1.2, "1/3"]),
    "own capacities": lambda n: Distribution(own_capacities, n),
    "subset sums": lambda n: Distribution(subset_sums, n, ["40%", "40%", 4]),
    "chu_beasley": lambda n: distribution("chu_beasley", n=n, capacity="50%"),
    "floats": lambda n: Distribution(floats, n, ["50%", 6, "40%", 5.5]),
}


def some(source, count=30):
    (draws,) = source.draws(count, seed=1)
    return draws


def forwarded(sample):
    """With a generator of its own, which cannot be watched."""
    return lambda rng, shape: sample(np.random.default_rng(rng.integers(2**63)), shape)


@pytest.mark.parametrize("name", sorted(SOURCES.keys() - {"floats"}))
def test_each_draw_is_reduced_as_its_instance_is(name):
    draws = some(SOURCES[name](12))
    for index in range(draws.count):
        instance = draws.instance(index)
        for ours, theirs in zip(draws.budgets, instance.budgets, strict=True):
            assert np.array_equal(ours.weights[index], theirs.weights)
            assert ours.capacity_units[index] / ours.scale == theirs.capacity
            assert ours.units[index].max() <= ours.capacity_units[index] + 1
        for part in "weights", "weight_units", "single_weights", "capacity_units", "densities":
            assert np.array_equal(getattr(draws, part)[index], getattr(instance, part))
        assert draws.weight_scale == instance.weight_scale
        order, ranks = draws.density_order[index], instance.density_ranks
        fitting = order[: draws.fits[index].sum()]
        assert sorted(fitting) == sorted(instance.density_order)
        assert np.array_equal(ranks[fitting], ranks[instance.density_order])


def test_the_reduction_of_fifteen_digits_is_exact():
    draws = some(SOURCES["floats"](20))
    for index in range(draws.count):
        parts = [
            part_of_whole(each.units[index].astype(object), int(each.capacity_units[index]))
            for each in draws.budgets
        ]
        assert draws.weight_units[index].tolist() == np.max(parts, axis=0).tolist()
    assert np.all(draws.capacity_units == WHOLE)


def test_numbers_and_parts_mix_in_either_place():
    given = Distribution(small_numbers, 9, [Fraction(15, 2), "25%", "1/3"])
    returned = Distribution(lambda *a: small_numbers(*a) | {"capacity": [7.5, "25%", "1/3"]}, 9)
    for example in given.example, returned.example:
        totals = example.weights.sum(axis=0)
        assert example.capacity == (7.5, totals[1] // 4, totals[2] // 3)


def test_a_list_of_one_is_one_budget():
    def flat(rng, shape):
        return {"values": rng.random(shape), "weights": rng.integers(1, 9, shape)}

    def deep(rng, shape):
        return {"values": rng.random(shape), "weights": rng.integers(1, 9, (*shape, 1))}

    ways = itertools.product([flat, deep], ["25%", ["25%"]])
    sources = [Distribution(sample, 6, capacity, name="one") for sample, capacity in ways]
    assert len({source.digest for source in sources}) == 1
    assert len(sources[-1].trial().budgets) == 1


def test_equal_weights_in_each_budget_give_k():
    def sample(rng, shape):
        return {"values": rng.random(shape), "weights": np.broadcast_to([1, 3], (*shape, 2))}

    source = Distribution(sample, 8, [5, 10])
    draws = some(source)
    assert source.k == source.example.k == 3
    assert many.optima(draws, exact=False).upper[0] == pytest.approx(solve(draws.instance(0)).value)
    assert SOURCES["decimals"](8).k is None


@pytest.mark.parametrize("size", [2, 3, 4])
def test_as_many_draws_as_items_and_budgets_are_read_aright(size):
    def sample(rng, shape):
        return {"values": 1, "weights": np.ones((*shape, size)), "capacity": list(range(size))}

    draws = some(Distribution(sample, size), size)
    assert [draws.instance(i).capacity for i in range(size)] == [tuple(range(size))] * size


@pytest.mark.parametrize(("n", "m"), [(5, 2), (2, 2), (3, 3), (4, 4), (256, 256)])
@pytest.mark.parametrize(
    "shapes",
    [
        lambda draws, n, m: ((draws, n, m), (draws,)),
        lambda draws, n, m: ((draws, n, m), (m, draws)),
        lambda draws, n, m: ((draws, n, m), (m + 1,)),
        lambda draws, n, m: ((draws, n, m), ()),
        lambda draws, n, m: ((m, draws, n), (m,)),
        lambda draws, n, m: ((n, m), (m,)),
        lambda draws, n, m: ((draws, n), (m,)),
        lambda draws, n, m: ((draws, n), (draws, m)),
        lambda draws, n, m: ((draws, n, draws), (draws,)),
    ],
)
def test_shapes_that_disagree_are_refused_whatever_sizes_coincide(shapes, n, m):
    def sample(rng, shape):
        weights, capacity = map(np.ones, shapes(*shape, m))
        return {"values": 1, "weights": weights, "capacity": capacity}

    with pytest.raises(InputError, match="shape"):
        Distribution(sample, n)


@pytest.mark.parametrize(
    ("weights", "capacity", "message"),
    [
        (lambda shape: 1, [1, 2], r"shape \(draws, n, m\)"),
        (lambda shape: np.ones((*shape, 3)), [1, 2], "a list of 3"),
        (lambda shape: np.ones((*shape, 2)), [[1, 2], [3, 4]], "flat list"),
        (lambda shape: np.ones((*shape, 2)), [1, -2], "must lie from 0"),
        (lambda shape: np.ones((*shape, 257)), [1] * 257, "number of budgets"),
        (lambda shape: [[[1, 2], [1]]], [1, 2], "rows of one length"),
    ],
)
def test_faulty_budgets_are_named(weights, capacity, message):
    with pytest.raises(InputError, match=message):
        Distribution(lambda rng, shape: {"values": 1, "weights": weights(shape)}, 5, capacity)


def test_predictions_keep_the_budgets_and_each_capacity_is_in_the_digest():
    for source in SOURCES["small numbers"](6), SOURCES["own capacities"](6):
        predicted = source.with_predictions(0).example
        assert predicted.capacity == source.example.capacity
        assert predicted.features.keys() == {"prediction"}
    digests = [Distribution(decimals, 6, [90, last]).digest for last in (2, 2, 3)]
    assert digests[0] == digests[1] != digests[2]


def test_blocks_shrink_as_budgets_grow():
    for budgets in 2, 30, 256:
        assert distribution("chu_beasley", budgets=budgets).block * 100 * budgets <= 1 << 19


def test_chu_beasley_draws_what_its_generator_makes():
    rng = np.random.default_rng(3)
    weights = rng.integers(1, 1001, (20, 5))
    values = (weights.mean(axis=1) + 500 * rng.random(20)).astype(int)
    assert chu_beasley(20, seed=3).digest == Instance(values, weights, ["25%"] * 5).digest
    source = distribution("chu_beasley", n=20, budgets=2, capacity=["50%", 4000])
    draws = source.trial()
    assert np.array_equal(draws.budgets[0].capacity_units, draws.weights[..., 0].sum(axis=1) // 2)
    assert np.all(draws.budgets[1].capacity_units == 4000)
    assert np.mean(draws.values - draws.weights.mean(axis=2)) == pytest.approx(250, abs=8)
    assert differs_by_call(source._parts, rng, 20, 2) is None


def test_luck_that_draws_share_in_one_budget_is_found():
    def shared(rng, shape):
        return {"values": 1, "weights": rng.random((*shape, 2)) + np.array([0, rng.random()])}

    source = Distribution(shared, 5, [2, "50%"])
    assert "once for each draw" in source.notes[0]
    assert some(source.with_predictions(0.1)).weights.shape == (30, 5, 2)
    with pytest.raises(InputError, match="share their luck in the weights of budget 2"):
        Distribution(forwarded(shared), 5, [2, "50%"])
    with pytest.raises(InputError, match="capacity of budget 2 are drawn once for a whole call"):
        Distribution(lambda rng, s: decimals(rng, s) | {"capacity": ["50%", rng.random()]}, 5)


def by_enumeration(draws, index):
    packings = np.array(list(itertools.product([0, 1], repeat=draws.n)))
    for each in draws.budgets:
        packings = packings[packings @ each.units[index] <= each.capacity_units[index]]
    return np.max(packings @ draws.values[index])


@pytest.mark.parametrize("n", [1, 10])
@pytest.mark.parametrize("name", SOURCES)
def test_optima_are_those_of_enumeration(name, n):
    draws = some(SOURCES[name](n), 100)
    truth = np.array([by_enumeration(draws, index) for index in range(draws.count)])
    lower, upper = many.optima(draws, exact=True)
    assert np.array_equal(lower, upper)
    assert lower == pytest.approx(truth, rel=1e-11)
    lower, upper = many.optima(draws, exact=False)
    assert np.all((lower <= truth * (1 + 1e-11)) & (truth <= upper * (1 + 1e-11)))


@pytest.mark.parametrize("name", SOURCES)
def test_the_bound_is_the_fractional_one(name):
    draws = some(SOURCES[name](60), 12)
    bounds = [fractional_bound(draws.instance(index)) for index in range(draws.count)]
    assert many.optima(draws, exact=False).upper == pytest.approx(bounds, rel=1e-7)


def test_optima_are_the_solvers_and_a_search_cut_short_brackets_them(monkeypatch):
    draws = some(distribution("chu_beasley", n=28, budgets=3), 6)
    truth = [solve(draws.instance(index)).value for index in range(draws.count)]
    monkeypatch.setattr(several, "_NUMBERS_HELD", 64)
    assert [found.tolist() for found in many.optima(draws, exact=True)] == [truth, truth]
    monkeypatch.setattr(several, "_MOST_SECONDS", 1e-5)
    lower, upper = many.optima(draws, exact=True)
    assert np.all((lower <= truth) & (truth <= upper))
    assert np.any(lower < upper)


def test_optima_are_cheap_for_few_items_or_few_draws():
    small, large = (distribution("chu_beasley", n=n).trial() for n in (20, 100))
    assert many.are_cheap(small, 10_000, 10)
    assert not many.are_cheap(small, 10_000_000, 10)
    assert not many.are_cheap(large, 10_000, 10)


def rising(rng, shape):
    values = np.sort(rng.random(shape))
    return {"values": values, "weights": values, "features": {"hint": -values}}


def test_a_fixed_order_is_the_samplers():
    fixed, shuffled = (Distribution(rising, 6, 2, fixed_order=flag) for flag in (True, False))
    for source in fixed, fixed.renamed("other"), fixed.with_predictions(0.1):
        draws = some(source)
        assert source.fixed_order
        assert np.all(np.diff(draws.values) > 0)
        assert np.array_equal(draws.values, draws.weights)
        assert np.array_equal(draws.values, -draws.features["hint"])
    assert not np.all(np.diff(some(shuffled).values) > 0)
    with pytest.raises(InputError, match="fixed_order must be true or false"):
        Distribution(rising, 6, 2, fixed_order="no")


def test_a_fixed_order_is_in_the_digest_even_of_equal_items():
    options = {}, {"fixed_order": False}, {"fixed_order": True}
    digests = [Distribution(lambda *_: 1, 4, 1, **each).digest for each in options]
    assert digests[0] == digests[1] != digests[2]


def test_ties_fall_at_random_in_a_fixed_order():
    def sample(rng, shape):
        weights = np.broadcast_to([[1, 0], [0, 3], [7, 7], [11, 0]], (*shape, 2))
        return {"values": [1, 3, 7, 11], "weights": weights}

    draws = some(Distribution(sample, 4, [33, 33], fixed_order=True), 4000)
    assert np.all(draws.values == [1, 3, 7, 11])
    assert np.bincount(draws.density_order[:, 0]) == pytest.approx([1000] * 4, abs=110)


def test_an_order_that_draws_share_is_refused_only_if_it_is_kept():
    def sample(rng, shape):
        values = np.sort(rng.random(shape))
        rng.shuffle(values, axis=1)
        return values

    assert not Distribution(sample, 5, 1).notes
    with pytest.raises(InputError, match="share their luck in the values"):
        Distribution(sample, 5, 1, fixed_order=True)


def test_a_part_of_the_total_that_differs_between_draws_is_refused():
    def varying(rng, shape):
        return {"values": rng.random(shape), "capacity": f"{rng.integers(10, 90)}%"}

    with pytest.raises(InputError, match="the same in each draw"):
        Distribution(varying, n=5).trial()
