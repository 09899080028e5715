"""The options of the built-in rules, of what rules are made from, and of a live selector."""

from functools import partial
from pathlib import Path

import jax
import numpy as np

import kspjax
from kspjax import Arrays, Instance, Key, Real, Rule, Selector, algorithms, instances
from kspjax.engine.arrivals.clock import Timing
from kspjax.evaluation.pairings import pair
from tests.options.modes import NONSENSE, Mode, Other
from tests.options.simulations import ITEMS, tosses, trusts, waits

KNAPSACK = instances.uncorrelated(24, capacity="40%")
HEAVY = instances.uncorrelated(24, capacity=1000)
PICKS = instances.with_predictions(instances.uniform_values(24, k=1), 0.5)
THREE_PICKS = instances.uniform_values(24, k=3)


def share(rule, instance=KNAPSACK):
    return kspjax.evaluate(rule, instance, orders=64)[0].share


def guarantee_and_share(rule, instance):
    return rule.guarantee(kspjax.Setting.of(instance)), share(rule, instance)


def built_in(name, options, instance=KNAPSACK, given=None, **further):
    def outcome(**parameters):
        return share(getattr(algorithms, name)(**parameters), instance)

    return Mode(f"kspjax.algorithms.{name}", outcome, given or {}, options, is_slow=True, **further)


BABAIOFF = {
    "base": 9,
    "classes": 2,
    "class_sizes": [3],
    "weight_limits": [0.1],
    "probabilities": [0.9, 0.1],
    "sample_fraction": 0.7,
    "inner": Other("single_ref", {"class_sizes": [3]}),
    "heavy_items": Other("veto", {"weight_limits": [0.1]}),
    "density_sample": 0.1,
    "density_capacity": 0.1,
    "density_weight_limit": 0.05,
}
SAMPLE = {"sample_fraction": 0.1}
PARTS = {"a": algorithms.greedy(), "b": algorithms.resolve()}


def paced(**parameters):
    log = instances.uncorrelated(160, capacity="5%")
    return kspjax.backtest(algorithms.pacer(**parameters), log, 20).totals[0].share


def declared(instance=KNAPSACK, **options):
    @kspjax.algorithm(**options)
    def own(bar=None):
        def step(state, item, problem):
            return state, item.value > (0 if bar is None else bar)

        return Rule(lambda problem: (), step)

    (result,) = kspjax.evaluate(own(), ITEMS, orders=64)
    told = result.guarantee, result.guarantee_condition, result.hindsight, result.notes
    return (
        result.share,
        told,
        list(own.ranges),
        guarantee_and_share(own(), instance) if options else None,
    )


def restricted(**options):
    return share(kspjax.restrict(algorithms.virtual(), **options), THREE_PICKS)


def shapes_of(make):
    """Of the arrays in the block that a rule makes at its start."""

    def outcome(**options):
        seen = []

        def init(problem):
            seen.append(list(map(np.shape, jax.tree.leaves(make(problem, **options)))))
            return ()

        pair(
            Rule(init, lambda state, *_: (state, True)),
            False,
            [KNAPSACK],
            False,
            Timing(hide_n=True),
        )
        return seen[0]

    return outcome


def answers(**arguments):
    """To offers on two evenings, with a jump of some weeks after them."""
    selector, found = Selector(**arguments), []
    for time in "01-01T12:00", "01-01T23:30", "01-02T12:00", "01-02T12:30", "01-29T12:00":
        when = {"time": f"2024-{time}Z"} if selector.period == "1d" else {}
        try:
            found.append(selector.offer(5, 1, features={"prediction": 9}, **when))
        except kspjax.InputError:
            found.append(None)
    return found


@kspjax.algorithm(announced="prediction")
def told():
    return Rule(lambda problem: problem.announced["prediction"][0] > 1, lambda s, *_: (s, s))


def _knows_the_past(given, setting):
    return {"bar": min(len(setting.history), 1)}


@kspjax.algorithm({"bar": Real(0, 1)}, automatic=_knows_the_past)
def remembers(bar=None):
    return Rule(lambda problem: (), lambda state, *_: (state, bar > 0))


def with_history_file(**arguments):
    Path("history.csv").write_text("value,weight,time\n5,1,2023-12-31 12:00\n")
    return answers(**arguments)


def second_answer(method, algorithm, period=None, **options):
    selector = Selector(algorithm, 4, 1, period=period)
    first = {"time": "2024-01-01"} if period == "1d" else {}
    selector.offer(5, 1, priority=5, features={"prediction": 0}, id="first", **first)
    numbers = {"offer": (5, 1), "bid": (5,), "price": (1,), "set_capacity": (5,)}[method]
    return getattr(selector, method)(*numbers, **options), selector.room


def loaded(**options):
    Path("saved.jsonl").unlink(missing_ok=True)
    selector = Selector(algorithms.greedy(), 2, 1)
    selector.offer(5, 1)
    selector.save("saved.jsonl")
    return Selector.load("saved.jsonl", **options).algorithm


@kspjax.algorithm(features="prediction")
def exacting():
    return Rule(lambda _: (), lambda s, item, _: (s, item.value > item.features["prediction"] + 5))


NO_PREDICTION = {"features": {"prediction": 0}}
BID = {
    "time": "2024-01-02",
    "features": Other({"prediction": 99}, {"algorithm": trusts(), **NO_PREDICTION}),
    "elapsed": Other(1, {"algorithm": waits(wait=0.999)}),
}
OFFER = BID | {
    "priority": Other(
        0,
        {"algorithm": algorithms.virtual(sample_fraction=0.25), "priority": 9},
        nonsense=("bogus", 0.5),
    ),
    "id": Other("first", nonsense=("", 0.5)),
    "barred": Other(True, {"algorithm": algorithms.virtual(sample_fraction=0.25), "priority": 0}),
}
HISTORY = Instance([5], [1], 1, times=np.array(["2023-12-31T12:00"], "datetime64[us]"))
SELECTOR = {
    "fractional": Other(True, {"capacity": 1.5}),
    "n": Other(2, {"capacity": 9}),
    "capacity": 2,
    "seed": Other(2, {"algorithm": tosses(), "capacity": 9}),
    "announced": Other({"prediction": [9] * 5}, {"algorithm": told(), "n": 5}),
    "period": 2,
    "zone": Other("Europe/Berlin", nonsense=("bogus", -99)),
    "history": Other(HISTORY, {"algorithm": remembers()}),
    "reading": {"time": "time"},
    "max_gap": "7d",
    "period_start": "23:00",
    "carry_over": Other(True, {"capacity": 1.5}),
    "spent": 1,
}
GREEDY = {"algorithm": algorithms.greedy(), "n": 9, "capacity": 1}
GUARDED = {"switch_fraction": 0.3, "sample_part": 0.9, "ramp_height": 0, "ramp_start": 0.5}

MODES = [
    built_in("albers", SAMPLE | {"switch_fraction": 0.9}, HEAVY),
    built_in("babaioff", BABAIOFF, given={"classes": 1}),
    built_in("bruss", {"wait": 0.8}, PICKS),
    built_in("dual_descent", {"step_size": 3, "initial_price": 3}),
    built_in("gilbert_mosteller", {"highest": 2}, PICKS),
    built_in("guarded", GUARDED),
    built_in("kesselheim", SAMPLE | {"heavy_probability": 0.9, "heavy_sample": 0.9}, HEAVY),
    built_in("klimm", SAMPLE | {"overflow_probability": 0.1}),
    built_in("klimm_fractional", SAMPLE, KNAPSACK.as_fractional()),
    built_in("learned_dynkin", {"wait": Other(0.9, {"tolerance": 0}), "tolerance": 0}, PICKS),
    built_in("lueker", {"distribution": "subset_sum", "pace": 2}, given={"distribution": KNAPSACK}),
    built_in(
        "mixture",
        {"parts": PARTS | {"b": algorithms.greedy()}, "probabilities": [0.9, 0.1]},
        given={"parts": PARTS},
    ),
    built_in("optimistic", SAMPLE, THREE_PICKS),
    built_in("patient", {"caution": 1}),
    built_in("resolve", {"pace": 2}),
    built_in("single_ref", SAMPLE | {"reference_rank": 3}, THREE_PICKS),
    built_in("virtual", {"sample_fraction": Other(0.1, nonsense=(*NONSENSE, True))}, THREE_PICKS),
    built_in("virtual_plus", SAMPLE, THREE_PICKS),
    *(
        built_in(name, SAMPLE, instances.complete_graph(7))
        for name in ("threshold_price", "sample_greedy", "korula_pal", "forbidden_sets", "singla")
    ),
    built_in("zhou", {"min_density": 1, "max_density": 2}),
    Mode(
        "kspjax.algorithms.babaioff, with class_sizes",
        lambda **parameters: algorithms.babaioff(**parameters).resolved(kspjax.Setting(9, None)),
        {"class_sizes": [1, 5]},
        {"classes": 3},
        refused="classes",
    ),
    Mode(
        "kspjax.algorithms.pacer",
        paced,
        {},
        {"pace": 2, "memory": 1, "trust": 1, "outlook": [1.0]},
        refused="outlook",
        is_slow=True,
    ),
    Mode(
        "kspjax.algorithm",
        declared,
        {"condition": ""},
        {
            "parameters": Other({"bar": Real(0, 9)}, {"automatic": lambda *_: {"bar": 4}}),
            "equal_weights": True,  # refused on unequal weights, as the next is
            "rank_only": True,
            "automatic": lambda *_: {"bar": 4},
            "guarantee": 9,
            "tuned_guarantee": lambda *_: 9,
            "fractional_guarantee": Other(9, {"instance": KNAPSACK.as_fractional()}),
            "condition": Other("always", {"guarantee": 9}, nonsense=(-5,)),
            "hindsight": Other(["bar"], {"automatic": lambda *_: {"bar": 4}}),
            "features": ["team"],  # refused on items without it, as the next is
            "announced": ["team"],
            "matroids": True,
        },
        refused="equal_weights rank_only features announced matroids",
        is_slow=True,
    ),
    Mode(
        "kspjax.restrict",
        restricted,
        {},
        {
            "items": lambda item, problem: item.value < 0.5,
            "weight_limit": 0.1,
            "during": (0.5, 1),
            "k": 1,
            "hide": Other(False, {"during": (0.5, 1)}),
        },
        is_slow=True,
    ),
    Mode(
        "kspjax.best_values",
        shapes_of(kspjax.best_values),
        {},
        {"places": 3},
        is_slow=True,
    ),
    Mode(
        "kspjax.greedy_packing",
        shapes_of(kspjax.greedy_packing),
        {},
        {"with_value": True},
        is_slow=True,
    ),
    Mode(
        "kspjax.Key.lowest",
        lambda **given: repr(Key.lowest(**given)),
        {},
        {"kind": "density", "count": 2},
    ),
    Mode(
        "kspjax.Real",
        lambda **ends: Real(**ends).checked("bar", 2),
        {"high": 3},
        {"low": Other(2.5, nonsense=("bogus", 9)), "high": 1},
        refused="low high",
    ),
    Mode(
        "kspjax.theory.guarded_guarantee", kspjax.theory.guarded_guarantee, {}, GUARDED | {"n": 9}
    ),
    Mode("kspjax.Arrays", Arrays, {}, {"scale": 1}),
    Mode(
        "kspjax.Selector, without periods",
        answers,
        GREEDY,
        SELECTOR,
        refused="zone history reading max_gap period_start carry_over",
    ),
    Mode(
        "kspjax.Selector, by days",
        with_history_file,
        GREEDY | {"period": "1d"},
        SELECTOR | {"period": 9, "reading": Other({"time": "time"}, {"history": "history.csv"})},
        refused="announced",
        same={"n": "with a period it is a forecast, which this rule does without"},
    ),
    Mode(
        "kspjax.Selector, by counts",
        answers,
        GREEDY | {"period": 3},
        {name: SELECTOR[name] for name in ("period", "zone", "max_gap", "period_start")},
        refused="zone max_gap period_start",
    ),
    Mode(
        "kspjax.Selector.offer",
        partial(second_answer, "offer"),
        {"algorithm": algorithms.greedy()},
        OFFER,
        refused="time",
    ),
    Mode(
        "kspjax.Selector.bid",
        partial(second_answer, "bid"),
        {"algorithm": algorithms.greedy()},
        BID,
        refused="time",
    ),
    Mode(
        "kspjax.Selector.price",
        partial(second_answer, "price"),
        {"algorithm": algorithms.greedy()},
        BID | {"features": Other({"prediction": 99}, {"algorithm": exacting(), **NO_PREDICTION})},
        refused="time",
    ),
    Mode(
        "kspjax.Selector.set_capacity",
        partial(second_answer, "set_capacity"),
        {"algorithm": algorithms.greedy()},
        {"time": "2024-01-02"},
        refused="time",
    ),
    Mode(
        "kspjax.Selector.set_capacity, by days",
        partial(second_answer, "set_capacity"),
        {"algorithm": algorithms.greedy(), "period": "1d"},
        {"time": "2024-01-02"},
    ),
    Mode(
        "kspjax.Selector.offer, by days",
        partial(second_answer, "offer"),
        {"algorithm": algorithms.greedy(), "period": "1d", "time": "2024-01-01"},
        {"time": "2024-01-02", "elapsed": 1},
        refused="elapsed",
    ),
    Mode(
        "kspjax.Selector.offer, by counts",
        partial(second_answer, "offer"),
        {"algorithm": algorithms.greedy(), "period": 3},
        {"time": "2024-01-02", "elapsed": 1},
        refused="time elapsed",
    ),
    Mode(
        "kspjax.Selector.load",
        loaded,
        {},
        {
            "algorithm": algorithms.greedy(name="mine"),
            "strict": Other(False, {"algorithm": waits(wait=1)}),
        },
    ),
]
