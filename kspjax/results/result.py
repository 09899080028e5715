"""One algorithm on one instance."""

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
    """One algorithm on one instance, or pooled over many. `docs/reference/results.md` has each field."""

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
    branches: dict[str, dict[str, float]]  # each with its "probability" and "mean_value"
    notes: list[str]
    guarantee_declared: bool = False
    draws: int | None = None  # how many instances it stands for, if it is pooled
    regret: float | None = None
    regret_low: float | None = None
    regret_high: float | None = None
    best_item_probability: float | None = None
    best_item_low: float | None = None
    best_item_high: float | None = None
    matroid: str | None = None  # its kind
    least_probability: float | None = None
    least_probability_low: float | None = None
    least_probability_high: float | None = None
    fractional: bool = False  # the items; a probability of taking one is then its mean part
    overflow_probability: float | None = None  # of a run; None unless there are actual weights
    overflow_low: float | None = None
    overflow_high: float | None = None
    mean_overflow: float | None = None  # in the runs that overflow, as a part of the capacity
    rank_probabilities: list[float] = field(repr=False)  # of the most valuable items, best first
    convergence: list[list[float]] = field(repr=False)  # orders, share, share_low, share_high
    batch_shares: list[float] = field(repr=False)
    budgets: dict[str, dict[str, Any]] = field(default_factory=dict, repr=False)  # if several
    reduced: bool = field(default=False, repr=False)
    largest_jump: float | None = field(default=None, repr=False)  # as a share
    item_probabilities: np.ndarray | None = field(default=None, repr=False, compare=False)
    own_order_taken: np.ndarray | None = field(default=None, repr=False, compare=False)
    order_values: np.ndarray | None = field(default=None, repr=False, compare=False)
    pooled_from: Any = field(default=(), repr=False, compare=False)  # an `instance_luck.Batch`

    @property
    def guarantee_unmet(self) -> bool:
        """Whether the share is below the promised one by about four standard errors.

        At the interval's own two, a tight guarantee would be doubted once in 40 results.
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
        mine, theirs = ((r.instance_digest, r.seed, r.shuffle, r.exact) for r in (self, other))
        return mine == theirs and len(self.batch_shares) == len(other.batch_shares)

    def minus(self, other: "Result") -> statistics.Estimate:
        """The paired difference in share, which the orders' luck largely drops out of.

        Args:
            other: from the same instances, seed and shuffle.

        Returns:
            This share less the other's. For pooled rows the interval covers the luck of the
            instances too.
        """
        return paired_difference([(self, other)])

    def row(self) -> dict[str, Any]:
        """The columns of `results.csv`."""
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
