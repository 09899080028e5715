"""The k-secretary rules of `rank_rules`, on items."""

import math

from tests.references import rank_rules
from tests.references.items import by_value, phase_end


def run(name, order, k, eligible, coins, sample_fraction=1 / math.e, reference_rank=1):
    """The picks of the named rule, which ignores the items that are not eligible."""
    if k == 0:
        return []
    ranked = sorted(filter(eligible, order), key=by_value)
    rank_of = {item.row: rank for rank, item in enumerate(ranked)}
    ranks = [rank_of.get(item.row, rank_rules.PLACEHOLDER) for item in order]
    t = phase_end(sample_fraction, len(order))
    if name == "kleinberg":
        _, picks = next(rank_rules.kleinberg(ranks, k, lambda n: [(1, coins.binomial(n, 0.5))]))
    elif name == "optimal_ordinal":
        picks = rank_rules.optimal_ordinal(ranks, k)
    elif name == "single_ref":
        picks = rank_rules.single_ref(ranks, k, t, reference_rank)
    else:
        picks = getattr(rank_rules, name)(ranks, k, t)
    return [ranked[rank] for rank in picks]


def on_equal_weights(name, order, capacity, coins, **parameters):
    n, weight = len(order), order[0].weight
    k = min(capacity // weight, n) if weight else n
    return run(name, order, k, lambda item: True, coins, **parameters)


def learned_dynkin(values, predictions, times):
    """The rows taken, for distinct values and predictions."""
    for row, value in enumerate(values):
        seen = zip(values[: row + 1], predictions, strict=False)
        if all(abs(1 - prediction / real) <= 0.646 for real, prediction in seen):
            if predictions[row] == max(predictions):
                return [row]
        elif times[row] > 0.313 and value == max(values[: row + 1]):
            return [row]
    return []
