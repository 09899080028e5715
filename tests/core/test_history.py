import json

import numpy as np
import pytest

from kspjax.core.history import KEPT_PERIODS, PastPeriod, forecast_n, period_seed, with_period
from kspjax.errors import InputError


def period_of(n, budgets=1):
    rng = np.random.default_rng(n)
    return PastPeriod.of(rng.random(n), rng.random((n, budgets)), rng.random(n), [9] * budgets)


def test_a_summary_leaves_out_what_could_never_be_taken():
    past = PastPeriod.of([6, 0, 9, 1, 4], [2, 1, 11, 5, 0], [0, 0, 0.5, 1, 1], 10)
    assert (past.n, past.values, past.parts) == (5, (6, 1), ((0.2,), (0.5,)))
    assert past.densities == (0.2, 3)
    assert {slot: n for slot, n in enumerate(past.arrivals) if n} == {0: 2, 84: 1, 167: 2}


@pytest.mark.parametrize(("n", "budgets"), [(0, 1), (1, 1), (100_000, 1), (500, 3)])
def test_a_summary_is_small_and_survives_json(n, budgets):
    past = period_of(n, budgets)
    text = json.dumps(past.plain())
    assert len(text) < 6000
    assert PastPeriod.from_plain(json.loads(text)) == past
    with pytest.raises(InputError, match="not the summary"):
        PastPeriod.from_plain(past.plain() | {"arrivals": [1]})


def test_a_history_keeps_the_last_periods_that_had_offers():
    history = ()
    assert forecast_n(history) is None
    for n in [*range(1, 31), 0, 0]:
        history = with_period(history, period_of(n))
    assert [past.n for past in history] == list(range(31 - KEPT_PERIODS, 31))
    assert forecast_n(history) == 30


def test_periods_have_their_own_seeds():
    assert len({period_seed(seed, index) for seed in range(3) for index in range(-3, 3)}) == 18
