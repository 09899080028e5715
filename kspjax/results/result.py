"""One algorithm on one instance."""

import json
import math
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from kspjax.errors import InputError
from kspjax.support import statistics


@dataclass(frozen=True, kw_only=True)
class Result:
    """One algorithm on one instance. `docs/results.md` describes each field."""

    instance: str
    algorithm: str
    n: int
    capacity: float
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
    rank_probabilities: list[float] = field(repr=False)  # of the most valuable items, best first
    convergence: list[list[float]] = field(repr=False)  # orders, share, share_low, share_high
    batch_shares: list[float] = field(repr=False)
    item_probabilities: np.ndarray | None = field(default=None, repr=False, compare=False)
    own_order_taken: np.ndarray | None = field(default=None, repr=False, compare=False)

    def shares_orders_with(self, other: "Result") -> bool:
        mine, theirs = ((r.instance_digest, r.seed, r.shuffle, r.exact) for r in (self, other))
        return mine == theirs and len(self.batch_shares) == len(other.batch_shares)

    def minus(self, other: "Result") -> statistics.Estimate:
        """The paired difference in share, which the orders' luck largely drops out of."""
        if not self.shares_orders_with(other):
            raise InputError("a paired difference needs the same instance, seed and shuffle")
        mean = self.share - other.share
        if self.exact:
            return statistics.Estimate(mean, mean, mean)
        batches = statistics.mean_of(np.subtract(self.batch_shares, other.batch_shares))
        reach = batches.high - batches.mean
        return statistics.Estimate(mean, mean - reach, mean + reach)

    def row(self) -> dict[str, Any]:
        """The columns of `results.csv`."""
        row = {each.name: getattr(self, each.name) for each in fields(self) if each.repr}
        nested = {name: json.dumps(row[name]) for name in ("parameters", "branches")}
        return row | nested | {"notes": "; ".join(self.notes)}


def ratio_of(share: float) -> float:
    return 1 / share if share > 0 else math.inf
