import jax.numpy as jnp
from jax import lax

from kspjax.core.algorithm import FRACTION, algorithm
from kspjax.core.blocks.best_basis import best_basis
from kspjax.core.rule import Item, Problem, Rule
from kspjax.core.setting import HIDDEN_N, Setting
from kspjax.core.types import Flag, Parameters, Scalar
from kspjax.support.limits import whole_number

MAX_ITEMS = 10_000  # each sampled member that leaves starts a search among all items


def _check_size(given: Parameters, setting: Setting) -> Parameters:
    if setting.n is not HIDDEN_N:
        whole_number("the number of items for singla", setting.n, 1, MAX_ITEMS)
    return {}


@algorithm(
    {"sample_fraction": FRACTION},
    matroids=True,
    automatic=_check_size,
    guarantee=4.0,
    condition="at every n, by a preprint that is not refereed",
)
def singla(sample_fraction: Scalar = 0.5) -> Rule:
    """Swap the sample for the later items, as far as that changes nothing already decided.

    This is a rule for every matroid of up to 10,000 items. It keeps a set of items, which starts as
    the sample, and that set's best basis, its most valuable independent subset. The sampled items
    then come up a second time, at random places among the later ones. When its turn comes, a
    sampled item leaves the set and a later item joins it, unless that would change which of the
    items that have had their turn are in the best basis. A later item is taken if it joins the
    basis.

    Args:
        sample_fraction: the probability with which each item is in the sample.

    Returns:
        The rule with these parameters, as a `kspjax.Algorithm`.

    Guarantee:
        A ratio of at most 4 on every matroid and at every n, by a preprint that is not refereed. It
        claims that each optimal item is taken with a probability of at least 1/4.

    References:
        A reconstruction of Singla, "The Matroid Secretary Conjecture is True", arXiv:2609.14555,
        version 1. One public implementation confirms every step and the claim. The proof is not
        confirmed.
    """

    def init(problem: Problem) -> tuple:
        # One flip for each place in the merged list gives the sample's size and its places at once.
        heads = problem.coins.flips(problem.max_n, sample_fraction)
        is_sampled = heads & (jnp.arange(problem.max_n) < problem.n)
        return is_sampled, is_sampled.sum(), best_basis(problem), 0

    def step(state: tuple, item: Item, problem: Problem) -> tuple[tuple, Flag]:
        is_sampled, sample_size, basis, revisited = state
        later = item.time - sample_size  # how many came after the sample; negative within it

        def is_decided(time: Scalar, revisited: Scalar) -> Flag:
            return (time >= 0) & ((time < revisited) | (time >= sample_size))

        def is_due(own: tuple) -> Flag:
            _, time = own
            return (later >= 0) & (time < sample_size) & is_sampled[later + time]

        def revisit(own: tuple) -> tuple:
            basis, time = own
            may_leave = ~is_decided(basis.replacement_for(time), time)
            return basis.remove(time, where=may_leave), time + 1

        basis, revisited = lax.while_loop(is_due, revisit, (basis, revisited))
        joins = ~is_decided(basis.evicted_by(item), revisited)
        basis = basis.add(item, where=joins)
        take = (later >= 0) & basis.members[item.time]
        return (is_sampled, sample_size, basis, revisited), take

    return Rule(init, step)
