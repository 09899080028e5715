"""Each published algorithm as a list of (probability, rule), by the library's parameters."""

import math
from fractions import Fraction
from functools import partial

from tests.references import guarded, knapsack, patient, secretary
from tests.references.items import typed

SECRETARY = ["virtual", "optimistic", "virtual_plus", "single_ref", "kleinberg", "optimal_ordinal"]


def babaioff(
    capacity,
    base=3,
    classes=4,
    class_sizes=None,
    weight_limits=None,
    probabilities=None,
    heavy_items="ignore",
    inner="virtual",
    density_sample=0.5,
    density_capacity=0.5,
    density_weight_limit=None,
    **of_inner,
):
    sizes = class_sizes or [base**a for a in range(classes)]
    limits = weight_limits or [Fraction(1, k) for k in sizes]
    veto = heavy_items == "veto"
    of_class = partial(knapsack.size_class, inner=inner, veto=veto, **of_inner)
    rules = [
        partial(of_class, k=k, limit=typed(limit) * capacity)
        for k, limit in zip(sizes, limits, strict=True)
    ]
    by_density = partial(
        knapsack.density_branch,
        probability=density_sample,
        room=typed(density_capacity) * capacity,
        limit=typed(density_weight_limit or Fraction(1, base * max(sizes))) * capacity,
        veto=veto,
    )
    chances = probabilities or [Fraction(1, len(sizes) + 1)] * (len(sizes) + 1)
    return list(zip(chances, [*rules, by_density], strict=True))


def kesselheim(
    heavy_probability=1 / (1 + 16 / (3 * math.e)), heavy_sample=1 / math.e, sample_fraction="2/3"
):
    heavy = partial(knapsack.kesselheim_heavy, sample_fraction=heavy_sample)
    light = partial(knapsack.kesselheim_light, sample_fraction=sample_fraction)
    return [(heavy_probability, heavy), (1 - heavy_probability, light)]


def klimm(sample_fraction=0.5, overflow_probability=0.5):
    rule = partial(knapsack.klimm, sample_fraction=sample_fraction)
    return [
        (1 - overflow_probability, partial(rule, overflow=False)),
        (overflow_probability, partial(rule, overflow=True)),
    ]


def branches(name, capacity, **parameters):
    """Each rule is called as `rule(order, capacity, coins)`."""
    if name == "babaioff":
        return babaioff(capacity, **parameters)
    if name in ("kesselheim", "klimm"):
        return {"kesselheim": kesselheim, "klimm": klimm}[name](**parameters)
    if name in SECRETARY:
        return [(1, partial(secretary.on_equal_weights, name, **parameters))]
    module = {"guarded": guarded, "patient": patient}.get(name, knapsack)
    return [(1, partial(getattr(module, name), **parameters))]
