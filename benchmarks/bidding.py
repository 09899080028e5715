"""Second-price auctions of iPinYou's campaign 2997, as in Cai et al., WSDM 2017.

An episode is 1,000 auctions with a budget of 1,969. A bid wins if it reaches the market price,
and pays that. So the value of an offer is its predicted click rate, and its weight the price.
"""

from collections.abc import Iterator

import jax.numpy as jnp
import numpy as np

import kspjax
from benchmarks.data import data_folder
from kspjax import Algorithm, Instance, Item, Problem, Rule, algorithms
from kspjax.core.types import Flag

HEADER = "bidder", "clicks", "published", "expected clicks", "what it may see"
_EPISODE, _BUDGET, _HIGHEST_BID = 1000, 1969, 300
_TRAINING_CLICK_RATE, _BASE_BID = 1386 / 312_437, 10
_TRAINED = "a training log, the budget left"


@kspjax.algorithm()
def linear() -> Rule:
    def step(state: tuple, item: Item, problem: Problem) -> tuple[tuple, Flag]:
        bid = jnp.floor(item.value * _BASE_BID / _TRAINING_CLICK_RATE)
        return state, item.weight <= jnp.minimum(bid, _HIGHEST_BID)

    return Rule(lambda problem: (), step)


def won(bidder: Algorithm, rates: np.ndarray, prices: np.ndarray) -> np.ndarray:
    """The paper scores the first episode too, which here is run without history."""
    log = Instance(rates, prices, _BUDGET)
    taken = kspjax.backtest(bidder, log, _EPISODE, progress=False).taken[bidder.name]
    elapsed = np.arange(_EPISODE) / _EPISODE
    first = Instance(rates[:_EPISODE], prices[:_EPISODE], _BUDGET, elapsed=elapsed)
    return np.append(kspjax.replay(bidder, first).taken, taken[_EPISODE:])


def rows() -> Iterator[tuple]:
    if not (folder := data_folder("logs")):
        return
    clicks, prices, rates = np.loadtxt(folder / "ipinyou_2997.txt").T

    def measured(bidder: Algorithm, published: str, sees: str) -> tuple[str, ...]:
        wins = won(bidder, rates, prices)
        return bidder.name, f"{clicks[wins].sum():.0f}", published, f"{rates[wins].sum():.1f}", sees

    yield "mcpc", "", "48", "", _TRAINED
    yield measured(linear(), "71", _TRAINED)
    yield "RLB", "", "78", "", f"{_TRAINED}, the auctions left"
    yield "SS-MDP", "", "80", "", f"{_TRAINED}, the auctions left"
    earlier = (
        "the price of every earlier auction, lost ones too, the budget left, the auctions left"
    )
    yield measured(algorithms.pacer(), "", earlier)
