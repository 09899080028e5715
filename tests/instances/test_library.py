import pytest

from kspjax import InputError
from kspjax.instances import hard, ordinary


@pytest.mark.parametrize("n", [1, 7, 200, 3000])
def test_the_library_has_any_length(n):
    found = hard(n)
    assert len({instance.name for instance in found}) == len(found) > 25
    assert all(x.n == n and x.values.max() > 0 and x.weights.max() <= x.capacity for x in found)


def test_with_k_the_weights_are_equal():
    assert {instance.k for instance in hard(50, k=7)} == {7}
    with pytest.raises(InputError, match="at most n"):
        hard(5, k=7)


def test_the_ordinary_instances():
    families = "uncorrelated strongly_correlated weakly_correlated heavy_tailed sponsored_search"
    assert [x.name for x in ordinary()] == [f"{family} n=500" for family in families.split()]
