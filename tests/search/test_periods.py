import numpy as np
import pytest

import kspjax
from kspjax import InputError, Instance, Real, Rule


@kspjax.algorithm({"bar": Real(0, 10)})
def above(bar=0.0):
    return Rule(lambda problem: (), lambda state, item, problem: (state, item.value > bar))


def log_with(later):
    """One offer of three fits. In the earlier periods, a bar from 4 to 8 picks the best."""
    return Instance(np.concatenate([[1, 4, 8] * 7, later * 2]), [1] * 27, 1)


@pytest.mark.parametrize("search", [{"grid": {"bar": [0, 2, 6, 9]}}, {"steps": 5}], ids=str)
def test_the_search_sees_earlier_periods_and_the_figure_later_ones(search):
    alike, changed = (
        kspjax.tune(above(), log_with(later), period=3, population=4, starts=7, **search)
        for later in ([1, 4, 8], [3, 2, 1])
    )
    assert alike.algorithm == changed.algorithm and 4 <= alike.algorithm.parameters["bar"] < 8
    assert alike.held_out == ["22", "25"] and alike.backtest.count == 2
    assert (alike.share.mean, alike.gain.mean, alike.helped) == (1, 7 / 8, True)
    assert (changed.share.mean, changed.gain.mean, changed.helped) == (0, -1, False)


def test_something_must_be_left_to_judge_by():
    with pytest.raises(InputError, match="hold_out above 0"):
        kspjax.tune(above(), log_with([1, 2, 3]), period=3, hold_out=0)
