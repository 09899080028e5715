"""The options of the functions that run algorithms."""

from contextlib import ExitStack
from itertools import islice
from unittest import mock

import jax
import numpy as np

import kspjax
from kspjax import Instance, Real, Rule, algorithms, instances
from kspjax.instances.library import hard_designs
from kspjax.search.hard_instances.stages import Search
from tests.options.modes import Mode, Other

CALLS = []  # of the callbacks, and of the stand-in for the adversary
ITEMS = Instance([1, 5, 3, 8, 2, 6], [1] * 6, 1)
SEVERAL = [Instance(np.arange(1, 7) ** power, [1] * 6, 1) for power in (0.01, 1, 2, 9)]
LOG = Instance(np.random.default_rng(0).integers(1, 10, 96), [1] * 96, 1)
TIMED_LOG = Instance(LOG.values, [1] * 96, 1, times=(4 * np.arange(96)).astype("datetime64[h]"))
DRAWS = instances.distribution("uniform_values", n=6)
KEYS = np.array([[0, 1], [0, 2]], np.uint32)
TIMING = {"times": "even", "hide_n": True}  # that is refused, since the rules here use n
COMMON = {
    "seed": 1,
    "device": Other("cpu", same="every device gives the same numbers", nonsense=("bogus", False)),
    "backend": Other("xla", same="both back ends decide alike", nonsense=("bogus", False)),
    "progress": Other(False, same="it only draws a bar"),
}


@kspjax.algorithm({"wait": Real(0, 1), "bar": Real(0, 1)})
def waits(wait=0.3, bar=0.5, top=9):
    """Takes an item above a part of `top`, once it has waited."""

    def step(state, item, problem):
        return state, (item.elapsed > wait) & (item.value > bar * top) & (item.time < problem.n)

    return Rule(lambda problem: (), step)


@kspjax.algorithm({"bar": Real(0, 1)}, features="prediction")
def trusts(bar=0.5):
    def step(state, item, problem):
        return state, item.features["prediction"] > (1 + bar) * item.value

    return Rule(lambda problem: (), step)


@kspjax.algorithm()
def tosses():
    """A coin for each of the first eight arrivals."""

    def step(coins, item, problem):
        return coins, (coins >> item.time) % 2 == 1

    return Rule(lambda problem: (256 * problem.coins.uniform()).astype(int), step)


def called_back(_):
    CALLS.append("callback")


def first_known(search, terms, known):
    """Stands in for the adversary within other searches, where it would take minutes."""
    CALLS.append((search.effort, terms))
    return known[:1]


def watched(function, describe, adversary=Search.run):
    """One rival and two hard instances show what an option does as well as all of them."""
    stand_ins = {
        "kspjax.evaluation.pairings.lineup": lambda: [algorithms.greedy()],
        "kspjax.evaluation.backtesting.lineup": lambda: [algorithms.greedy()],
        "kspjax.evaluation.backtesting.pacer": algorithms.greedy,
        "kspjax.search.frontier.lineup": list,
        "kspjax.search.frontier.babaioff_minimax": algorithms.greedy,
        "kspjax.search.frontier.patient": lambda caution: waits(name="patient", bar=caution),
        "kspjax.search.frontier.ordinary": lambda: [ITEMS],
        "kspjax.instances.library.ordinary": lambda: SEVERAL[-1:],
        "kspjax.search.hard_instances.terms.hard_designs": lambda k: dict(
            islice(hard_designs(k).items(), 2)
        ),
        "kspjax.search.hard_instances.stages.Search.run": adversary,
    }

    def outcome(**arguments):
        CALLS.clear()
        with ExitStack() as stack:
            for target, stand_in in stand_ins.items():
                stack.enter_context(mock.patch(target, stand_in))
            return describe(function(**arguments)), list(CALLS)

    return outcome


def figures(results):
    return [
        (
            r.share,
            r.opt_upper,
            r.orders,
            r.own_order_share,
            r.item_probabilities is None,
            r.order_values is None,
        )
        for r in results
    ]


EVALUATE = COMMON | {
    "orders": 96,
    "precision": Other(0.5, {"orders": None}),
    "rivals": True,
    "own_order": True,
    "item_probabilities": False,
    "shuffle": Other("independent", {"instances": instances.equal_weights(200, k=9)}),
    "order_values": True,
    **TIMING,
    "time_limit": Other(1e-9, same="these optima need no search"),
    "chunk_size": Other(32, same="chunks only bound the memory"),
    "on_result": called_back,
}
ON_ANY_ITEMS = EVALUATE | {"shuffle": "independent"}
evaluated = watched(kspjax.evaluate, figures)

TUNE = COMMON | {
    "mode": Other("grid", {"steps": 60, "population": 16, "starts": 31, "parameters": ["bar"]}),
    "objective": "worst",
    "floor": 0.1,
    "parameters": Other(["wait"], nonsense=("bogus", -5, [], [-5])),
    "grid": Other({"bar": [0.2]}, {"steps": 60, "population": 16, "starts": 31}),
    "shapes": {"top": [3]},
    "steps": 3,
    "population": 4,
    "starts": 5,
    "optimizer": "sgd",
    "learning_rate": Other(0.5, {"optimizer": "adam"}, nonsense=("bogus", -5, [0.1], True)),
    "search_orders": 128,
    "orders": 128,
    "hold_out": 0.5,
    "period": 3,
    "period_start": "06:00",
    **TIMING,
    "on_step": called_back,
}
FEW_STEPS, FEW_ORDERS = (
    {"steps": 2, "population": 2, "starts": 0},
    {"search_orders": 64, "orders": 64},
)
FOR_A_GUARANTEE = {
    "algorithm": algorithms.guarded(),
    "instances": instances.generate("uncorrelated", count=4, n=20),
    "objective": "guarantee",
    "steps": 2,
    "starts": 0,
    "orders": 64,
}
tuned = watched(
    kspjax.tune, lambda f: (f.algorithm, f.share, f.history, f.held_out, figures(f.results))
)

ADVERSARY = COMMON | {
    "n": 7,
    "small_n": 3,
    "k": 2,
    "restarts": 2,
    "generations": 2,
    "orders": 96,
    "budgets": 2,
    "max_error": Other(0.1, {"algorithm": trusts()}),
    **dict.fromkeys(
        ["value_range", "weight_range", "density_range"],
        Other([0.25, 0.5], nonsense=("bogus", -5, [2, 1], [-1, 1], [1], ["a", "b"])),
    ),
    "times": Other("even", {"algorithm": waits(top=0)}),
    "hide_n": Other(True, {"algorithm": waits()}),
    "on_step": called_back,
}
FIND_WORST = ADVERSARY | {
    "fractional": True,
    "population": 16,
    "search_orders": 32,
    "library": False,
}
BRIEFLY = {"n": 6, "small_n": 0, "restarts": 1, "generations": 1, "orders": 64}
SMALL_SEARCH = BRIEFLY | {"population": 4, "search_orders": 16}
MINIMAX = ADVERSARY | {
    "ordinary": Other([ITEMS], {"floor": 0.01}),
    "rounds": 2,
    "parameters": ["wait"],
    "steps": 5,
    "floor": Other(0.01, nonsense=("bogus", -5, True)),
}
FRONTIER = COMMON | {
    "algorithms": waits(bar=0),
    "cautions": [1],
    "rivals": True,
    "quick": False,
    "n": 7,
    "small_n": 3,
}
BACKTEST = {
    "period_start": Other("06:00", {"log": TIMED_LOG, "period": "1d"}),
    "carry_over": Other(True, {"algorithms": waits(top=16)}),
    "spent": Other(1, {"algorithms": algorithms.greedy()}),
    "set_capacity": Other([[7, 2]]),
    "rivals": True,
    "seed": 1,
    "time_limit": EVALUATE["time_limit"],
    "progress": COMMON["progress"],
}


def worst(found):
    finalists = [each.digest for each in (found.instance, *found.runners_up)]
    return finalists, figures([found.result]), found.history, found.covered


MODES = [
    Mode(
        "kspjax.evaluate, on instances",
        evaluated,
        {"algorithms": waits(), "instances": ITEMS, "orders": 64},
        EVALUATE,
        refused="hide_n",
    ),
    Mode(
        "kspjax.evaluate, to a precision",
        evaluated,
        {"algorithms": waits(), "instances": ITEMS, "precision": 0.5},
        {"orders": 96, "precision": 0.01, "seed": 1, "chunk_size": EVALUATE["chunk_size"]},
        refused="orders",
        is_slow=True,
    ),
    Mode(
        "kspjax.evaluate, on all orders",
        evaluated,
        {"algorithms": algorithms.virtual(), "instances": ITEMS, "orders": "all"},
        ON_ANY_ITEMS | {"precision": 0.5, "times": Other("even", {"algorithms": waits()})},
        refused="precision shuffle hide_n order_values",
        same={"seed": "it serves own_order, and ties that are too many to list"},
        is_slow=True,
    ),
    Mode(
        "kspjax.evaluate, on a distribution",
        evaluated,
        {"algorithms": waits(top=1), "instances": DRAWS, "orders": 64},
        ON_ANY_ITEMS,
        refused="own_order shuffle hide_n",
        same={"item_probabilities": "fresh draws have no items to count"},
        is_slow=True,
    ),
    Mode(
        "kspjax.tune, by gradient",
        tuned,
        {"algorithm": waits(), "instances": SEVERAL, **FEW_STEPS, **FEW_ORDERS},
        TUNE,
        refused="floor period period_start hide_n",
        is_slow=True,
    ),
    Mode(
        "kspjax.tune, on a grid",
        tuned,
        {"algorithm": waits(), "instances": ITEMS, "grid": {"bar": [0.1, 0.6]}, **FEW_ORDERS},
        TUNE | {"mode": "grid", "grid": {"bar": [0.2, 0.7]}},
        refused="floor steps population starts optimizer learning_rate hold_out period "
        "period_start hide_n",
        same={"mode": "values for a grid imply it", "objective": "the worst of one is its mean"},
        is_slow=True,
    ),
    Mode(
        "kspjax.tune, on a distribution",
        tuned,
        {"algorithm": waits(top=1), "instances": DRAWS, **FEW_STEPS, **FEW_ORDERS},
        TUNE,
        refused="floor hold_out period period_start hide_n",
        same={"objective": "the worst of one is its mean"},
        is_slow=True,
    ),
    Mode(
        "kspjax.tune, for a guarantee",
        tuned,
        FOR_A_GUARANTEE,
        {name: TUNE[name] for name in TUNE if name != "times"}
        | {
            "mode": "grid",
            "grid": {"sample_part": [0.5]},
            "learning_rate": 0.5,
            "parameters": ["sample_part"],
            "floor": 0.001,
        },
        refused="mode grid shapes population optimizer learning_rate search_orders "
        "hold_out period period_start hide_n",
        is_slow=True,
    ),
    Mode(
        "kspjax.tune, on periods",
        tuned,
        {"algorithm": waits(bar=0.1), "instances": LOG, "period": 6, **FEW_STEPS},
        TUNE | {"period_start": Other("06:00", {"instances": TIMED_LOG, "period": "1d"})},
        refused="floor search_orders orders times hide_n",
        is_slow=True,
    ),
    Mode(
        "kspjax.find_worst, for unequal weights",
        watched(kspjax.find_worst, worst),
        {"algorithm": algorithms.greedy(), **SMALL_SEARCH},
        FIND_WORST | {"max_error": Other(0.1, {"algorithm": trusts(), "library": False})},
        refused="k hide_n",
        is_slow=True,
    ),
    Mode(
        "kspjax.find_worst, for one instance",
        watched(kspjax.find_worst, worst),
        {"algorithm": algorithms.greedy(), "instance": ITEMS, **SMALL_SEARCH}
        | {"n": 200, "small_n": 0},
        {"instance": LOG, "n": 6, "small_n": 3, "k": 2, "budgets": 2, "value_range": [1, 2]},
        refused="n small_n k budgets value_range",
        is_slow=True,
    ),
    Mode(
        "kspjax.find_worst, for equal weights",
        watched(kspjax.find_worst, worst),
        {"algorithm": algorithms.virtual(), **SMALL_SEARCH},
        {
            "k": 2,
            "budgets": 2,
            "max_error": 0.1,
            **{name: [0.25, 0.5] for name in ("value_range", "weight_range", "density_range")},
        },
        refused="budgets max_error weight_range density_range",
        is_slow=True,
    ),
    Mode(
        "kspjax.minimax",
        watched(
            kspjax.minimax,
            lambda f: (f.algorithm, worst(f.worst), f.history, f.ordinary_share),
            first_known,
        ),
        {"algorithm": waits(top=1), "rounds": 1, "steps": 1, **BRIEFLY},
        MINIMAX,
        refused="k hide_n",
        is_slow=True,
    ),
    Mode(
        "kspjax.frontier",
        watched(
            kspjax.frontier,
            lambda found: [
                (figures([s.worst, *s.ordinary]), s.searched, s.found.covered) for s in found
            ],
            first_known,
        ),
        {"algorithms": waits(), "cautions": [], "n": 6, "small_n": 0},
        FRONTIER,
        is_slow=True,
    ),
    Mode(
        "kspjax.backtest",
        watched(kspjax.backtest, lambda result: [each.value for each in result.periods]),
        {"algorithms": tosses(), "log": LOG, "period": 6},
        BACKTEST,
        is_slow=True,
    ),
    Mode(
        "kspjax.replay",
        watched(kspjax.replay, lambda run: run.taken.tolist()),
        {"algorithm": waits(top=0), "instance": ITEMS},
        {"seed": 2, "times": "even"},
    ),
    Mode(
        "kspjax.rollout",
        watched(jax.enable_x64(True)(kspjax.rollout), lambda run: run.taken.tolist()),
        {"algorithm": waits(top=0), "instance": ITEMS, "order": range(6), "key": KEYS[0]},
        {"key": KEYS[1], "times": Other("even", {"key": KEYS[1]})},
    ),
    Mode(
        "kspjax.random_orders",
        watched(jax.enable_x64(True)(kspjax.random_orders), lambda drawn: drawn[0].tolist()),
        {"n": 40, "count": 2},
        {"seed": 1, "shuffle": "independent"},
    ),
]
