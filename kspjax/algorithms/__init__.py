"""The built-in rules: those from the literature, some baselines, and this project's own.

Call a rule with its parameters by name, as in `virtual(sample_fraction=0.3)`, to get a
`kspjax.Algorithm` for `evaluate`, `rollout` or a `Selector`. Every rule also accepts `name=`, which
sets its label in tables and figures. `patient`, `guarded`, `pacer` and `babaioff_minimax` are this
project's own.

The descriptions use these terms:

- n is the number of items, and W is the capacity. Where all weights are equal, k items fit, and a
    rule for that case is a *k-secretary rule*.
- An item's *density* is its value divided by its weight.
- The *sample* is the first arrivals, which a rule watches and does not take. Where each item is in
    the sample with some probability, the sample's length is drawn from that binomial distribution.
- A *record* is an item that is more valuable than every item before it.
- The *fractional packing* of some items takes them from the densest down until the capacity is
    full, and cuts the last one to fit.
- On a matroid, the *best basis* of some items is their most valuable independent subset.
- The *ratio* is the optimum divided by the mean value taken, and a *guarantee* is a proven bound on
    the ratio.

A guarantee is stated for the default parameters, one budget and whole items whose weights are
known, unless its description says otherwise. Whatever a rule asks for, an item is taken only if it
fits. docs/reference/algorithms.md compares the rules, and says how far each was checked against its
source.
"""

from kspjax.algorithms.albers import albers
from kspjax.algorithms.babaioff import babaioff
from kspjax.algorithms.bruss import bruss
from kspjax.algorithms.dual_descent import dual_descent
from kspjax.algorithms.forbidden_sets import forbidden_sets
from kspjax.algorithms.gilbert_mosteller import gilbert_mosteller
from kspjax.algorithms.greedy import greedy
from kspjax.algorithms.guarded import guarded
from kspjax.algorithms.kesselheim import kesselheim
from kspjax.algorithms.kleinberg import kleinberg
from kspjax.algorithms.klimm import klimm
from kspjax.algorithms.klimm_fractional import klimm_fractional
from kspjax.algorithms.korula_pal import korula_pal
from kspjax.algorithms.learned_dynkin import learned_dynkin
from kspjax.algorithms.lueker import lueker
from kspjax.algorithms.optimal_ordinal import optimal_ordinal
from kspjax.algorithms.optimistic import optimistic
from kspjax.algorithms.pacer import pacer
from kspjax.algorithms.patient import patient
from kspjax.algorithms.presets import babaioff_minimax
from kspjax.algorithms.resolve import resolve
from kspjax.algorithms.sample_greedy import sample_greedy
from kspjax.algorithms.secretary_rules import SECRETARY_RULES as _SECRETARY_RULES
from kspjax.algorithms.singla import singla
from kspjax.algorithms.single_ref import single_ref
from kspjax.algorithms.threshold_price import threshold_price
from kspjax.algorithms.virtual import virtual
from kspjax.algorithms.virtual_plus import virtual_plus
from kspjax.algorithms.zhou import zhou
from kspjax.core.algorithm import Algorithm as _Algorithm
from kspjax.core.algorithm import mixture

__all__ = [
    "albers",
    "babaioff",
    "babaioff_minimax",
    "bruss",
    "dual_descent",
    "forbidden_sets",
    "gilbert_mosteller",
    "greedy",
    "guarded",
    "kesselheim",
    "kleinberg",
    "klimm",
    "klimm_fractional",
    "korula_pal",
    "learned_dynkin",
    "lineup",
    "lueker",
    "mixture",
    "optimal_ordinal",
    "optimistic",
    "pacer",
    "patient",
    "resolve",
    "sample_greedy",
    "singla",
    "single_ref",
    "threshold_price",
    "virtual",
    "virtual_plus",
    "zhou",
]


def lineup() -> list[_Algorithm]:
    """List the rules that a comparison runs by default on an instance with a budget.

    The list leaves out the rules that are made for one pick, for fractional items, for a known
    distribution or for matroids, and also `pacer` and `babaioff_minimax`.

    Returns:
        The six k-secretary rules, followed by `babaioff`, `kesselheim`, `albers`, `klimm`,
        `greedy`, `zhou`, `dual_descent`, `resolve`, `patient` and `guarded`, each at its default
        parameters.
    """
    knapsack = babaioff, kesselheim, albers, klimm, greedy, zhou, dual_descent, resolve
    definitions = *_SECRETARY_RULES.values(), *knapsack, patient, guarded
    return [definition() for definition in definitions]
