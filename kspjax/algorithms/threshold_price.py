import jax.numpy as jnp

from kspjax.core.algorithm import FRACTION, algorithm
from kspjax.core.keys import Key, where
from kspjax.core.rule import Item, Problem, Rule
from kspjax.core.setting import Setting
from kspjax.core.types import Flag, Scalar
from kspjax.results.labels import EVERY_N


def _prices(rank: int) -> int:
    """How many there are to draw from: ceil(log2(rank)) + 1."""
    return (max(rank, 1) - 1).bit_length() + 1


def _guarantee(setting: Setting) -> float:
    assert setting.matroid is not None
    return 32.0 * _prices(setting.matroid.rank)


@algorithm({"sample_fraction": FRACTION}, matroids=True, guarantee=_guarantee, condition=EVERY_N)
def threshold_price(sample_fraction: Scalar = 0.5) -> Rule:
    """Halve the sample's best value a random number of times, and take what reaches that price.

    This is a rule for every matroid. The number of halvings is drawn uniformly from 0 to ceil(log2
    r), where r is the matroid's rank. After the sample, the rule takes each item whose value
    reaches the price, provided that the items taken stay independent.

    Args:
        sample_fraction: the probability with which each item is in the sample.

    Returns:
        The rule with these parameters, as a `kspjax.Algorithm`.

    Guarantee:
        A ratio of at most 32 (ceil(log2 r) + 1) on every matroid of rank r, at every n.

    References:
        A reconstruction of Babaioff, Immorlica and Kleinberg, "Matroids, Secretary Problems, and
        Online Mechanisms", SODA 2007. A Lean formalisation confirms the steps and the bound for a
        sample of ceil(n/2) items. docs/findings/matroids.md extends the bound to the sample of
        random size that is used here.
    """

    def init(problem: Problem) -> tuple:
        sample_size, halvings = problem.coins.binomial(problem.n, sample_fraction), jnp.int64(0)
        # Uniform, but from flips, so that orders=all can list it.
        for more in range(1, _prices(problem.matroid.rank)):
            halvings = jnp.where(problem.coins.flip(1 / (more + 1)), more, halvings)
        return sample_size, halvings, (Key.lowest(), 0.0)

    def step(state: tuple, item: Item, problem: Problem) -> tuple[tuple, Flag]:
        sample_size, halvings, best = state
        sampling, is_record = item.time < sample_size, item.value_key > best[0]
        # At the full price keys decide, or items that tie with the best could fill the matroid.
        pays = jnp.where(halvings == 0, is_record, item.value * (1 << halvings) >= best[1])
        best = where(sampling & is_record, (item.value_key, item.value), best)
        return (sample_size, halvings, best), ~sampling & pays

    return Rule(init, step)
