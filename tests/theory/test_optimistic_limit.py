import math

import numpy as np
import pytest

from kspjax import InputError, Setting, algorithms
from kspjax.theory import optimistic_limit, rank_probabilities


@pytest.mark.parametrize("c", [0.316318, 1 / math.e, 0.6])
def test_the_exact_chain_closes_in_on_the_limit_as_one_over_k(c):
    near, nearer = (
        rank_probabilities("optimistic", k, sample_fraction=c).mean() for k in (60, 120)
    )
    assert near < nearer < optimistic_limit(c)
    assert 2 * nearer - near == pytest.approx(optimistic_limit(c), abs=5e-4)


def test_the_default_is_the_peak():
    assert optimistic_limit() == pytest.approx(max(map(optimistic_limit, np.linspace(0, 1, 2001))))
    assert optimistic_limit(0) == optimistic_limit(1) == 0
    with pytest.raises(InputError):
        optimistic_limit(1.5)


def test_the_guarantee_is_the_worst_case_for_k():
    def guarantee(k):
        return algorithms.optimistic().guarantee(Setting(10_000, k))

    c = 1 / math.e
    assert guarantee(2) == pytest.approx(1 / (c + c**2 / 2 * (math.e - 2)))
    assert guarantee(1) == pytest.approx(math.e) == guarantee(501)
