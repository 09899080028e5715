"""`Result`: how one rule did on one instance, and the paired difference between two results."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from kspjax.errors import InputError
from kspjax.support import statistics


@dataclass(frozen=True, kw_only=True)
class Result:
    """How one rule did on one instance, as measured by `evaluate`.

    The main figure is `share`: the mean value that the rule took, divided by OPT, the value of the
    best packing in hindsight. Its inverse is `ratio`. A pair of fields that end in `_low` and
    `_high` is a 95% interval. Values are in the input's units. To compare two rules, use `minus`.

    A *pooled* result stands for many instances: the draws of a `Distribution`, or a batch in
    `Results.pooled`. Its share is E[value] / E[OPT], and `capacity`, `opt` and `opt_upper` are
    means over the instances. `docs/reference/results.md` has more on the fields and their files.

    Attributes:
        instance: the name of the instance.
        algorithm: the name of the rule.
        n: the number of items.
        capacity: the instance's capacity, a list for several budgets, or the rank of a matroid.
        orders: how many arrival orders the rule ran on.
        opt: the value of the best packing found, which is OPT if it equals `opt_upper`.
        opt_upper: a proven upper bound on OPT. It lies above `opt` if the solver did not finish.
        mean_value: the value that the rule took, averaged over the orders.
        stderr: the standard error of `mean_value`.
        share: `mean_value / opt`, from 0 to 1, where higher is better. It is 1 if OPT is 0. A
            pooled result divides by `opt_upper`.
        share_low: the low end of the share's interval, which allows for OPT up to `opt_upper`.
        share_high: the high end of the share's interval.
        ratio: `1 / share`, the competitive ratio measured on this instance. It is at least 1, and
            infinite if nothing of value was ever taken.
        ratio_low: the low end of the ratio's interval, `1 / share_high`.
        ratio_high: the high end of the ratio's interval, `1 / share_low`.
        guarantee: the proven bound on the rule's ratio, or None if it has none for these parameters
            and this kind of instance.
        guarantee_condition: the terms on which the guarantee holds, such as "as n grows".
        share_p5: the share on a bad day: the 5th percentile of single runs, over the first 10,000
            orders.
        unspent: the mean part of the capacity that was left free. With several budgets, it is that
            of the budget which the rule uses most.
        worst_case_share: for a rule that sees only ranks, its share on the worst values for this n
            and k. Otherwise None.
        worst_case_stderr: the standard error of `worst_case_share`, or 0 if that is exact.
        own_order_share: with `own_order=True`, the share when the items arrive as they are listed.
        own_order_unusual: whether `own_order_share` lies outside the central 99% of random orders.
            It is None for an exact result.
        hindsight: whether a parameter of the rule was read off the instance, which a live rule
            could not do.
        k: how many items fit if the weights are equal, and otherwise None.
        exact: whether the figures are exact expectations, from `orders="all"`.
        seed: the seed that selected the orders and the rule's coins.
        shuffle: how the orders were made, "composed" or "independent", as in `evaluate`.
        instance_digest: a hash that is equal for instances with the same numbers.
        parameters: the values of the rule's parameters that were used, by name.
        branches: for a mixture, the "probability" and the "mean_value" of each branch, by name.
        notes: remarks on the input and on how far to trust the figures.
        guarantee_declared: whether the guarantee is only the claim of a rule that is not built in.
        draws: how many instances a pooled result stands for, and otherwise None.
        regret: OPT less `mean_value`.
        regret_low: the low end of the regret's interval.
        regret_high: the high end of the regret's interval.
        best_item_probability: the probability of taking the most valuable item that fits. Where
            several tie, it is the part of them taken, counting at most k. On one instance it is
            None unless item probabilities were counted.
        best_item_low: the low end of the interval of `best_item_probability`.
        best_item_high: the high end of the interval of `best_item_probability`.
        matroid: the kind of the instance's matroid, such as "graphic", or None.
        least_probability: on a matroid, the probability of taking the optimal item that is taken
            least often. Otherwise None.
        least_probability_low: the low end of the interval of `least_probability`.
        least_probability_high: the high end of the interval of `least_probability`.
        fractional: whether any part of an item could be taken. A probability of taking an item is
            then the mean part taken.
        overflow_probability: the probability that a run takes an item whose actual weight does not
            fit. It is None unless the instance has actual weights.
        overflow_low: the low end of the interval of `overflow_probability`.
        overflow_high: the high end of the interval of `overflow_probability`.
        mean_overflow: in the runs that overflow, the mean weight beyond the capacity, as a part of
            the capacity.
        rank_probabilities: the probability of taking each of the 200 most valuable items, best
            first. It is empty for a pooled result, and with `item_probabilities=False`.
        convergence: rows of `[orders, share, share_low, share_high]`, recorded as the run went on.
        batch_shares: the mean share in each of up to 64 batches of the orders, which `minus` uses.
        budgets: on an instance with several budgets, a dict for each by name. It holds the
            "capacity", the parts of it "used" by the rule on average and "used_by_opt", and whether
            it "binds". Actual weights add "overflow_probability" and "mean_overflow".
        reduced: whether the rule saw several budgets as one, in which an item weighs its largest
            part of any capacity.
        largest_jump: how much share one item can gain or lose. The intervals use it to allow for
            rare outcomes.
        item_probabilities: the probability of taking each item, by row, of shape (n,). It is None
            for a pooled result, and with `item_probabilities=False`.
        own_order_taken: with `own_order=True`, whether each row was taken in the listed order, or
            which part of it, of shape (n,).
        order_values: with `order_values=True`, the value taken in each order, of shape (orders,).
        pooled_from: the results that a batch's pooled result stands for. It is not saved.
    """

    instance: str
    algorithm: str
    n: int
    capacity: float | list[float]
    orders: int
    opt: float
    opt_upper: float
    mean_value: float
    stderr: float
    share: float
    share_low: float
    share_high: float
    ratio: float
    ratio_low: float
    ratio_high: float
    guarantee: float | None
    guarantee_condition: str
    share_p5: float
    unspent: float
    worst_case_share: float | None = None
    worst_case_stderr: float | None = None
    own_order_share: float | None = None
    own_order_unusual: bool | None = None
    hindsight: bool = False
    k: int | None
    exact: bool
    seed: int
    shuffle: str
    instance_digest: str
    parameters: dict[str, Any]
    branches: dict[str, dict[str, float]]
    notes: list[str]
    guarantee_declared: bool = False
    draws: int | None = None
    regret: float | None = None
    regret_low: float | None = None
    regret_high: float | None = None
    best_item_probability: float | None = None
    best_item_low: float | None = None
    best_item_high: float | None = None
    matroid: str | None = None
    least_probability: float | None = None
    least_probability_low: float | None = None
    least_probability_high: float | None = None
    fractional: bool = False
    overflow_probability: float | None = None
    overflow_low: float | None = None
    overflow_high: float | None = None
    mean_overflow: float | None = None
    rank_probabilities: list[float] = field(repr=False)
    convergence: list[list[float]] = field(repr=False)
    batch_shares: list[float] = field(repr=False)
    budgets: dict[str, dict[str, Any]] = field(default_factory=dict, repr=False)
    reduced: bool = field(default=False, repr=False)
    largest_jump: float | None = field(default=None, repr=False)
    item_probabilities: np.ndarray | None = field(default=None, repr=False, compare=False)
    own_order_taken: np.ndarray | None = field(default=None, repr=False, compare=False)
    order_values: np.ndarray | None = field(default=None, repr=False, compare=False)
    pooled_from: Any = field(default=(), repr=False, compare=False)

    @property
    def guarantee_unmet(self) -> bool:
        """Whether the share lies about four standard errors or more below 1 / `guarantee`.

        For a declared guarantee, `worst_case_share` is tested too. The margin is twice that of the
        share's interval, at which a tight guarantee would be doubted once in 40 results. A
        guarantee that holds only as n grows may be unmet at a small n.
        """
        if not self.guarantee:
            return False
        highest = self.share + 2 * (self.share_high - self.share)
        if self.draws is not None and self.opt:  # its share is that of a bound on OPT
            highest *= self.opt_upper / self.opt
        if self.guarantee_declared and self.worst_case_share is not None:
            noise = self.worst_case_stderr or 0
            unseen = 0 if self.exact else 8 / self.orders
            highest = min(highest, self.worst_case_share + 4 * noise + unseen)
        return bool(highest * self.guarantee < 1 - 1e-9)

    def shares_orders_with(self, other: "Result") -> bool:
        """Tell whether two results come from the same orders, as `minus` requires.

        Args:
            other: the result to compare with.

        Returns:
            True if both have the same instance, seed, shuffle and number of batches, and both or
            neither are exact.
        """
        mine, theirs = ((r.instance_digest, r.seed, r.shuffle, r.exact) for r in (self, other))
        return mine == theirs and len(self.batch_shares) == len(other.batch_shares)

    def minus(self, other: "Result") -> statistics.Estimate:
        """Estimate by how much this share exceeds another rule's on the same orders.

        The difference is paired, so the luck of the orders largely cancels. To tell whether one
        rule is better, see if this interval lies above 0, rather than comparing the two results'
        own.

        Args:
            other: a result from the same instances, seed and shuffle, such as another from the same
                call of `evaluate`.

        Returns:
            This share less the other's, as an `Estimate` with its 95% interval. For pooled results
            the interval covers the luck of the instances too.

        Raises:
            InputError: if the two results do not share their orders.
        """
        return paired_difference([(self, other)])

    def row(self) -> dict[str, Any]:
        """Flatten the result into its row of `results.csv`.

        Returns:
            A dict by column. `parameters` and `branches` are JSON text, and the notes are joined
            into one text. Long fields, such as `item_probabilities`, are left out.
        """
        row = {name: getattr(self, name) for name in COLUMNS}
        nested = {name: json.dumps(row[name]) for name in ("parameters", "branches")}
        return row | nested | {"notes": "; ".join(self.notes)}


_SHOWN = [each.name for each in fields(Result) if each.repr]
COLUMNS = (*_SHOWN[: _SHOWN.index("draws")], "guarantee_unmet", *_SHOWN[_SHOWN.index("draws") :])


def paired_difference(pairs: Sequence[tuple[Result, Result]]) -> statistics.Estimate:
    """The first share minus the second, averaged over pairs from one evaluation."""
    if not all(first.shares_orders_with(second) for first, second in pairs):
        raise InputError("a paired difference needs the same instance, seed and shuffle")
    mean = sum(first.share - second.share for first, second in pairs) / len(pairs)
    if all(first.exact for first, _ in pairs):
        return statistics.Estimate(mean, mean, mean)
    if len(pairs) == 1 and all(row.pooled_from for row in pairs[0]):
        first, second = pairs[0]
        return first.pooled_from.minus(second.pooled_from)._replace(mean=mean)
    batches = np.mean([np.subtract(a.batch_shares, b.batch_shares) for a, b in pairs], axis=0)
    orders = min(result.draws or result.orders for pair in pairs for result in pair)
    jump = max(map(largest_jump, pairs)) / len(pairs)
    if not jump and pairs[0][0].draws:  # a pooled row that was stored without its instances
        jump = 1.0
    middle, low, high = statistics.mean_difference(batches, orders, jump)
    low, high = mean - (middle - low), mean + (high - middle)
    return statistics.Estimate(mean, max(low, -1.0), min(high, 1.0))


def largest_jump(on_one_instance: Sequence[Result]) -> float:
    """As a share. An older file lacks it, but may show that the top item cannot matter much."""
    bounds = [1.0]
    for result in on_one_instance:
        if result.largest_jump is not None:
            return result.largest_jump
        if result.rank_probabilities and result.opt and not result.branches:
            # An item that is taken this often adds that times its jump squared to the variance.
            chance = result.rank_probabilities[0]
            if (spread := chance * (1 - chance)) > 0:
                bounds.append(result.stderr / result.opt * math.sqrt(result.orders / spread))
    return min(bounds)


def ratio_of(share: float) -> float:
    return 1 / share if share > 0 else math.inf


def overflow_fields(probability: statistics.Estimate, mean_part: float) -> dict[str, Any]:
    """Those of `Result` about overflows."""
    return {
        "overflow_probability": probability.mean,
        "overflow_low": probability.low,
        "overflow_high": probability.high,
        "mean_overflow": mean_part,
    }


def share_fields(share: statistics.Estimate) -> dict[str, Any]:
    """Those of `Result` that a share and its interval decide."""
    return {
        "share": share.mean,
        "share_low": share.low,
        "share_high": share.high,
        "ratio": ratio_of(share.mean),
        "ratio_low": ratio_of(share.high),
        "ratio_high": ratio_of(share.low),
    }
