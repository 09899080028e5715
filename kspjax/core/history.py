"""What a rule may know of earlier periods: a summary of each, whose size does not grow with it."""

from typing import NamedTuple, TypeAlias

import numpy as np

from kspjax.data.instance import Instance
from kspjax.data.periods import Piece
from kspjax.errors import InputError
from kspjax.support.input_types import Amount, Numbers, Plain

KEPT_PERIODS = 14
SLOTS = 168  # of equal length in a period, so that the hours of a day or a week have their own
GROUPS = 48


class PastPeriod(NamedTuple):
    """One finished period. Offers that were worthless or could never fit are in no group.

    Attributes:
        n: how many offers came.
        arrivals: how many came in each of the `SLOTS` parts of the period.
        values: the total value of each group of offers of similar density, from the densest.
        parts: for each group and budget, the group's weight as a part of the capacity.
        densities: the lowest and highest value per weight, short of free offers, or nothing.
        capacities: those that `parts` are parts of.
    """

    n: int
    arrivals: tuple[int, ...]
    values: tuple[float, ...]
    parts: tuple[tuple[float, ...], ...]
    densities: tuple[float, ...]
    capacities: tuple[float, ...] = ()

    @classmethod
    def of(
        cls,
        values: Numbers,
        weights: Numbers,
        elapsed: Numbers,
        capacity: Amount,
        fractional: bool = False,
    ) -> "PastPeriod":
        """From n values, n weights or (n, m), n parts of the period, and one capacity or m."""
        values, capacities = np.asarray(values, float), np.array(capacity, float, ndmin=1)
        weights = np.asarray(weights, float).reshape(len(values), len(capacities))
        if fractional and capacities[0]:  # a heavy offer counts with the part that could fit
            values = values * (capacities[0] / np.maximum(weights[:, 0], capacities[0]))
            weights = np.minimum(weights, capacities)
        slots = (np.asarray(elapsed, float) * SLOTS + 1e-9).astype(int).clip(max=SLOTS - 1)
        useful = (values > 0) & np.all(weights <= capacities, axis=1)
        parts = weights[useful] / np.where(capacities > 0, capacities, 1)
        single = weights[useful, 0] if len(capacities) == 1 else parts.max(axis=1)
        densities = (values[useful][single > 0] / single[single > 0]).tolist()
        return cls(
            len(values),
            tuple(np.bincount(slots, minlength=SLOTS).tolist()),
            *_grouped(values[useful], parts),
            (min(densities), max(densities)) if densities else (),
            tuple(capacities.tolist()),
        )

    @classmethod
    def of_log(
        cls, log: Instance, piece: Piece, capacity: Amount, fractional: bool = False
    ) -> "PastPeriod":
        """From one period of a log. A barred row came, and was worth nothing."""
        values = np.where(np.isin(piece.rows, log.barred), 0, log.values[piece.rows])
        return cls.of(values, log.weights[piece.rows], piece.elapsed, capacity, fractional)

    def against(self, capacity: Amount) -> "PastPeriod":
        """For a period that may spend another amount, as after a top-up or with carry-over."""
        capacities = np.array(capacity, float, ndmin=1)
        if self.capacities == tuple(capacities.tolist()):
            return self
        own = np.array(self.capacities)
        factors = np.where(own > 0, own, 1) / np.where(capacities > 0, capacities, 1)
        parts = np.reshape(self.parts, (-1, len(factors))) * factors
        densities = self.densities
        if densities and len(factors) > 1:  # they are per part of a capacity, so they move too
            densities = densities[0] / factors.max().item(), densities[1] / factors.min().item()
        return self._replace(
            parts=tuple(map(tuple, parts.tolist())),
            densities=densities,
            capacities=tuple(capacities.tolist()),
        )

    @property
    def all_fitted(self) -> bool:
        """Whether the budgets had room for all useful offers together."""
        return bool(np.all(np.sum(self.parts, axis=0) <= 1 + 1e-9))

    def plain(self) -> Plain:
        """For JSON. `from_plain` gives it back exactly."""
        return self._asdict()

    @classmethod
    def from_plain(cls, stored: Plain) -> "PastPeriod":
        try:
            past = cls(
                int(stored["n"]),
                tuple(map(int, stored["arrivals"])),
                tuple(map(float, stored["values"])),
                tuple(tuple(map(float, group)) for group in stored["parts"]),
                tuple(map(float, stored["densities"])),
                tuple(map(float, stored.get("capacities", ()))),
            )
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"this is not the summary of a period: {error!r}") from None
        if len(past.arrivals) != SLOTS or len(past.values) != len(past.parts):
            raise InputError("this is not the summary of a period: a list has the wrong length")
        return past


History: TypeAlias = tuple[PastPeriod, ...]  # the oldest first


def _grouped(values: np.ndarray, parts: np.ndarray) -> tuple[tuple, tuple]:
    """The groups are finest where a budget runs out, and coarse far above and below."""
    sizes = parts.mean(axis=1)
    order = np.argsort(sizes / values, kind="stable")
    order = order[sizes[order] > 0]
    if not len(order):
        return (), ()
    filled = np.cumsum(sizes[order])
    first = min(filled[-1], 1) / 16
    edges = first * (filled[-1] / first) ** (np.arange(GROUPS - 1) / (GROUPS - 1))
    _, group = np.unique(np.searchsorted(edges, filled), return_inverse=True)
    totals = [np.bincount(group, column[order]).tolist() for column in (values, *parts.T)]
    return tuple(totals[0]), tuple(zip(*totals[1:], strict=True))


def with_period(history: History, period: PastPeriod) -> History:
    """The last `KEPT_PERIODS` that had offers. An empty one teaches nothing, and is skipped."""
    return (*history, period)[-KEPT_PERIODS:] if period.n else history


def forecast_n(history: History) -> int | None:
    """The last period's count, which on real logs served better than a median of several."""
    return history[-1].n if history else None


def period_seed(seed: int, index: int) -> int:
    """Each period has its own coins, ties and branch of a mixture. An index may be negative."""
    sequence = np.random.SeedSequence([int(seed), 3, int(index) % 2**64])
    return int(sequence.generate_state(1, np.uint64)[0]) >> 1
