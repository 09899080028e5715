"""A period whose capacity changes between its offers. A selector's `Round` answers it."""

from fractions import Fraction
from functools import partial

import numpy as np

from kspjax.core.algorithm import Algorithm
from kspjax.core.setting import HIDDEN_N, Setting
from kspjax.data.allowance import Allowance
from kspjax.data.instance import with_capacities
from kspjax.data.live_budgets import LiveBudgets
from kspjax.evaluation.backtests.timeline import Stretch
from kspjax.live.accounts.books import Books, Opening
from kspjax.live.accounts.records import as_stored, record_of
from kspjax.live.position import Position
from kspjax.live.round import Round
from kspjax.live.stream.offers import Stream


def taken_offer_by_offer(stretch: Stretch, algorithm: Algorithm, setting: Setting) -> np.ndarray:
    """An offer that is taken is settled at once. The setting is that of the first offer."""
    offers, own = stretch.offers, _round_of(stretch, algorithm, setting)
    changes = dict(zip(stretch.capacities.firsts, stretch.capacities.amounts, strict=True))
    taken, barred = np.zeros(offers.n, float if offers.fractional else bool), set(offers.barred)
    for row in range(offers.n):
        if row in changes:
            own.amend({"call": "set_capacity", "capacity": as_stored(changes[row])}, _keep_nothing)
        value = Fraction(int(offers.value_units[row]), offers.value_scale)
        features = {name: column[row] for name, column in offers.features.items()}
        record = record_of(value, offers.weights[row], None, features, row in barred)
        record |= {"elapsed": float(stretch.elapsed[row]), "id": str(row)}
        taken[row] = own.answer(record, _keep_nothing)
        if taken[row] and offers.actual_weights is not None:
            actual = as_stored(offers.actual_weights[row])
            own.amend({"call": "settle", "id": str(row), "actual_weight": actual}, _keep_nothing)
    return taken


def _round_of(stretch: Stretch, algorithm: Algorithm, setting: Setting) -> Round:
    def stream(budgets: LiveBudgets) -> Stream:
        before = setting.instance and with_capacities(setting.instance, budgets.capacities)
        told = setting._replace(k=None, instance=before, history=stretch.summaries)
        return Stream(algorithm, told, budgets, stretch.seed, {})

    opening = Opening(stretch.capacities.amounts[0], stretch.balance)
    alone = Allowance.of(False, None, len(stretch.balance))
    books = partial(Books, opening, alone, stretch.offers.fractional)
    return Round(Position(opening), books, stream, None if setting.n is HIDDEN_N else setting.n)


def _keep_nothing() -> None:
    """In place of a selector's state file."""
