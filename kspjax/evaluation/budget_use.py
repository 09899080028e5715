"""What a result says about several budgets."""

from dataclasses import replace

import numpy as np

from kspjax.data.instance import Instance
from kspjax.evaluation.tally import Tally
from kspjax.offline import Optimum
from kspjax.results import Result


def with_budgets(
    result: Result, instance: Instance, optimum: Optimum, items: np.ndarray, tally: Tally
) -> Result:
    """`items` holds the probability that each is taken."""
    budgets = [budget.on_actual_weights() for budget in instance.budgets]
    uses = {
        budget.name: {
            "capacity": budget.capacity,
            "used": float(items @ budget.units / max(budget.capacity_units, 1)),
            "binds": budget.name in optimum.binding,
            "used_by_opt": int(budget.units[optimum.packing].sum()) / max(budget.capacity_units, 1),
        }
        for budget in budgets
    }
    for place, budget in enumerate(budgets if instance.has_actual_weights else ()):
        spent = budget.capacity_units - tally.budget_room_sums[place] / result.orders
        uses[budget.name] |= {
            "used": max(float(spent), 0.0) / max(budget.capacity_units, 1),  # less any overflow
            "overflow_probability": min(float(tally.overflows.runs[place]) / result.orders, 1.0),
            "mean_overflow": tally.overflows.mean_part(place),
        }
    return replace(
        result,
        notes=[*result.notes, _which_bind(instance, optimum)],
        budgets=uses,
        unspent=1 - max(use["used"] for use in uses.values()),
    )


def on_the_reduction(result: Result, count: int) -> Result:
    """For a rule that saw `count` budgets as one."""
    note = f"{result.algorithm} knows one budget, so the {count} were reduced to one"
    guarantee = None if result.guarantee is None else count * result.guarantee
    if guarantee is not None:
        note += f", and its guarantee is {count} times as large"
    return replace(result, reduced=True, guarantee=guarantee, notes=[*result.notes, note])


def _which_bind(instance: Instance, optimum: Optimum) -> str:
    slack = [budget.name for budget in instance.budgets if budget.name not in optimum.binding]
    if not optimum.binding:
        return f"no budget binds on {instance.name}"
    if not slack:
        return f"all {len(instance.budgets)} budgets bind on {instance.name}"
    return f"on {instance.name}, these budgets bind: {', '.join(optimum.binding)}"
