"""Online selection in random order: knapsack and secretary algorithms in JAX.

Names load on first use, so importing kspjax is quick and touches neither JAX nor a device.
"""

import importlib
import time
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kspjax import algorithms, instances, offline, theory
    from kspjax.checks.contract import check_algorithm
    from kspjax.core.algorithm import Algorithm, algorithm
    from kspjax.core.blocks.best_basis import best_basis
    from kspjax.core.blocks.best_values import best_values
    from kspjax.core.blocks.greedy_packing import greedy_packing
    from kspjax.core.composition import restrict, together
    from kspjax.core.keys import Key, where
    from kspjax.core.parameters import Arrays, Integer, Real, Simplex
    from kspjax.core.rule import Item, Mixture, Problem, Rule, Shortlist
    from kspjax.core.setting import Setting
    from kspjax.core.stored_algorithm import load_algorithm, save_algorithm
    from kspjax.engine.arguments import random_orders, stack_instances
    from kspjax.engine.episode import Episode, init, step
    from kspjax.engine.rollout import Rollout, rollout
    from kspjax.errors import InputError
    from kspjax.evaluation.backtesting import backtest
    from kspjax.evaluation.own_order import replay
    from kspjax.evaluation.scoring import evaluate
    from kspjax.instances import Distribution, Instance
    from kspjax.live import Selector
    from kspjax.results import Result, Results, load_results
    from kspjax.results.backtests import Backtest
    from kspjax.search.adversary import find_worst
    from kspjax.search.frontier import frontier
    from kspjax.search.minimax import minimax
    from kspjax.search.tuning import tune

__version__ = "0.2.0"  # pyproject.toml reads it from here
_IMPORTED_AT = time.time()

_SUBPACKAGES = ("algorithms", "instances", "offline", "theory")
_HOMES = {
    "checks.contract": ["check_algorithm"],
    "core.algorithm": ["Algorithm", "algorithm"],
    "core.composition": ["restrict", "together"],
    "core.setting": ["Setting"],
    "core.blocks.best_basis": ["best_basis"],
    "core.blocks.best_values": ["best_values"],
    "core.blocks.greedy_packing": ["greedy_packing"],
    "core.keys": ["Key", "where"],
    "core.parameters": ["Arrays", "Integer", "Real", "Simplex"],
    "core.rule": ["Item", "Mixture", "Problem", "Rule", "Shortlist"],
    "engine.arguments": ["random_orders", "stack_instances"],
    "engine.episode": ["Episode", "init", "step"],
    "engine.rollout": ["Rollout", "rollout"],
    "errors": ["InputError"],
    "evaluation.backtesting": ["backtest"],
    "results.backtests": ["Backtest"],
    "evaluation.scoring": ["evaluate"],
    "instances": ["Distribution", "Instance"],
    "live": ["Selector"],
    "evaluation.own_order": ["replay"],
    "results": ["Result", "Results", "load_results"],
    "search.adversary": ["find_worst"],
    "search.frontier": ["frontier"],
    "search.minimax": ["minimax"],
    "search.tuning": ["tune"],
    "core.stored_algorithm": ["load_algorithm", "save_algorithm"],
}

__all__ = [
    "Algorithm",
    "Arrays",
    "Backtest",
    "Distribution",
    "Episode",
    "InputError",
    "Instance",
    "Integer",
    "Item",
    "Key",
    "Mixture",
    "Problem",
    "Real",
    "Result",
    "Results",
    "Rollout",
    "Rule",
    "Selector",
    "Setting",
    "Shortlist",
    "Simplex",
    "algorithm",
    "algorithms",
    "backtest",
    "best_basis",
    "best_values",
    "check_algorithm",
    "evaluate",
    "find_worst",
    "frontier",
    "greedy_packing",
    "init",
    "instances",
    "load_algorithm",
    "load_results",
    "minimax",
    "offline",
    "random_orders",
    "replay",
    "restrict",
    "rollout",
    "save_algorithm",
    "stack_instances",
    "step",
    "theory",
    "together",
    "tune",
    "where",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return importlib.import_module(f"kspjax.{name}")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"kspjax.{module}"), name)
    raise AttributeError(f"module 'kspjax' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
