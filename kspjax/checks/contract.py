"""The contract that every algorithm keeps, as checks that anyone can run on their own."""

from collections.abc import Callable
from fractions import Fraction
from operator import itemgetter
from typing import Any

import jax
import numpy as np

from kspjax.checks.probes import N, Probes
from kspjax.checks.promises import BROKEN_SHORTLIST, keeps_its_shortlist, sees_only_ranks
from kspjax.core.algorithm import Algorithm, as_algorithm
from kspjax.core.coins import coin_keys
from kspjax.core.jax_settings import own_settings
from kspjax.core.parameters import Real
from kspjax.core.setting import Setting
from kspjax.data.live_budgets import LiveBudgets
from kspjax.data.matroids.independence import greedy_basis
from kspjax.engine.arrays import ranked_items_of, size_of
from kspjax.engine.arrivals.orders import ListedOrders
from kspjax.engine.arrivals.permuted import Permuted
from kspjax.engine.batches import batches_of
from kspjax.engine.branch import Branch, branches_of
from kspjax.engine.inspection.misuses import KEEP_MEMORY_IN_THE_STATE
from kspjax.engine.inspection.purity import broken_contract
from kspjax.engine.runtime.compilation import compilations
from kspjax.engine.runtime.hardware import simulated_gpu
from kspjax.engine.simulation import Simulation
from kspjax.engine.step import Stepper
from kspjax.engine.xla.chunk import run_chunk
from kspjax.errors import InputError
from kspjax.instances import Instance, equal_weights
from kspjax.live.stream.offers import Offer, Stream

_COIN_DRAWS = 32
_ROUNDING = 1e-9  # of a part


def check_algorithm(algorithm: Algorithm) -> list[str]:
    """Test a rule on small awkward instances, for mistakes that would make its results wrong.

    Run it once on each rule that you write. It compiles the rule several times, and makes these
    checks:

    - "within capacity": the items taken never exceed a budget.
    - "no look-ahead": no decision changes when later items change.
    - "jit equals eager": the rule keeps no memory outside its state, and draws only from its coins.
    - "same beside batch mates": no decision changes when larger instances are in the same call.
    - "one trace": new values of a tunable parameter need no new compilation.
    - "lowers for CUDA": the rule can be compiled for a GPU. The check needs no GPU.
    - "shortlist holds": the rule keeps the promise of its `Shortlist`, if it has one.
    - "live equals simulated": a live run decides as a simulation does.
    - "declarations hold": `rank_only` and `hindsight` are true to what the rule reads.

    Checks that do not apply are left out, such as the live one for a rule on matroids.

    Args:
        algorithm: a rule of your own, a built-in one, or a combination.

    Returns:
        The names of the checks that were made, all of which it passed.

    Raises:
        InputError: if the rule cannot run or fails a check. The message gives each fault and its
            cure.

    Examples:
        >>> import kspjax
        >>> @kspjax.algorithm()
        ... def dense_only():
        ...     def step(state, item, problem):
        ...         return state, item.density > 2
        ...
        ...     return kspjax.Rule(lambda problem: (), step)
        >>> kspjax.check_algorithm(dense_only())[:3]
        ['within capacity', 'no look-ahead', 'jit equals eager']
    """
    algorithm = as_algorithm(algorithm)
    probes = Probes.for_algorithm(algorithm)
    setting = Setting.of(probes.instance(0))
    _decisions(algorithm, probes.instance(0))  # what cannot run fails here, and only once
    faults = {"declarations hold": _declarations_hold(algorithm, probes)}
    if algorithm.hindsight_in(setting):
        # The results will say that such parameters come from hindsight, so they are held still.
        algorithm = algorithm.resolved(setting)
    # A part's cannot be, and it does look ahead by as much as it declares.
    skipped: tuple[str, ...] = _WITHOUT_THE_INSTANCE if algorithm.hindsight_in(setting) else ()
    skipped += _FOR_BUDGETS_ALONE if probes.matroid else ()
    faults |= {
        name: check(algorithm, probes) for name, check in _CHECKS.items() if name not in skipped
    }
    for other in filter(
        None, [probes.with_budgets_for(algorithm), probes.with_parts_for(algorithm)]
    ):
        for name in faults.keys() & _FOR_OTHER_PROBLEMS:
            faults[name] = faults[name] or _CHECKS[name](algorithm, other)
    if any(faults.values()):
        raise broken_contract(algorithm.name, {name: why for name, why in faults.items() if why})
    return [name for name in (*_CHECKS, "declarations hold") if name in faults]


def _in_listed_order(branch: Branch, **options: Any) -> Simulation:
    """The one row repeats, with other coins each time."""
    orders = [ListedOrders(0, np.arange(each.n)[None]) for each in branch.instances]
    return Simulation(Permuted(branch, orders), _COIN_DRAWS, detail="steps", **options)


def _decisions(algorithm: Algorithm, instance: Instance) -> np.ndarray:
    """By branch, draw of the coins and time."""
    simulations = map(_in_listed_order, branches_of([algorithm], [instance]))
    return np.array([each.run(0, _COIN_DRAWS).taken for each in simulations])[:, 0, 0]


def _differ(first: Any, second: Any) -> np.ndarray:
    """For decisions, which are booleans or parts."""
    return abs(np.asarray(first, float) - np.asarray(second, float)) > _ROUNDING


def _declarations_hold(algorithm: Algorithm, probes: Probes) -> str | None:
    setting = Setting.of(probes.instance(0))
    declared = algorithm.hindsight_in(setting, declared=True)
    if undeclared := [name for name in algorithm.hindsight_in(setting) if name not in declared]:
        return f"automatic reads the instance's items; declare hindsight={undeclared}"
    branches = branches_of([algorithm], [probes.instance(0)])
    if algorithm.definition.rank_only and not all(
        sees_only_ranks(b.program.reads) for b in branches
    ):
        return "it reads values, so it is not rank_only; compare value_key, or use equal_weights"
    return None


def _within_capacity(algorithm: Algorithm, probes: Probes) -> str | None:
    for instance in (probes.instance(seed) for seed in range(8)):
        taken = _decisions(algorithm, instance)
        if instance.matroid is not None:
            runs = map(np.flatnonzero, taken.reshape(-1, N))
            if any(greedy_basis(instance.matroid, rows).sum() < len(rows) for rows in runs):
                return "it took items that are not independent"
        for budget in instance.budgets:
            if (load := (taken @ budget.weights).max()) > budget.capacity + _ROUNDING:
                return f"it packed a weight of {load:g} into a capacity of {budget.capacity:g}"
    return None


def _no_look_ahead(algorithm: Algorithm, probes: Probes) -> str | None:
    original = _decisions(algorithm, probes.instance(0))
    for seed, cut in enumerate([*range(1, N)] * 2, 1):
        changed = _decisions(algorithm, probes.instance(seed, same_until=cut))
        if len(times := np.nonzero(_differ(changed, original)[..., :cut])[-1]):
            return (
                f"changing the items after the first {cut} changed the decision on item "
                f"{times.min() + 1}; only compare keys, and read no item from outside"
            )
    return None if probes.matroid or probes.fractional else _no_look_at_actual(algorithm, probes)


def _no_look_at_actual(algorithm: Algorithm, probes: Probes) -> str | None:
    """An actual weight may change decisions only after its item was taken."""
    instance, rows = probes.with_actual_weights(), np.arange(N)
    try:
        if algorithm.hindsight_in(Setting.of(instance), declared=True):
            return None
        branches_of([algorithm], [instance])
    except InputError:  # it is for known weights alone
        return None
    original = _decisions(algorithm, instance)
    never_taken, later = ~original.any(axis=(0, 1)), rows >= rows[::4, None]
    for changed in np.vstack([never_taken, later, np.eye(N, dtype=bool)]):
        revealed = original & changed
        is_unknown = revealed.cumsum(axis=-1) == revealed  # none was taken before this time
        decisions = _decisions(algorithm, probes.with_actual_weights(changed))
        if len(times := np.nonzero((decisions != original) & is_unknown)[-1]):
            return (
                "changing the actual weights of items that it had not taken changed the decision "
                f"on item {times.min() + 1}; read them from problem.settled and problem.room alone"
            )
    return None


def _jit_equals_eager(algorithm: Algorithm, probes: Probes) -> str | None:
    instance = probes.instance(0)
    compiled = _decisions(algorithm, instance)[:, 0]
    for branch, expected in zip(branches_of([algorithm], [instance]), compiled, strict=True):
        program = branch.program._replace(times=None)
        items = ranked_items_of(instance, program)._replace(elapsed=instance.elapsed)
        known = size_of(instance, program), items, coin_keys(0, np.zeros(1))[0]
        with own_settings():
            size, items, key = jax.device_put(known)
            stepper = Stepper(program, size, branch.parameters[0][0])
            carry = stepper.init(key)
            for time in jax.numpy.arange(N):
                item = jax.tree.map(itemgetter(time), items)
                carry, taken = stepper.step(carry.between_steps(), item, time)
                if _differ(taken, expected[time]):
                    fault = f"compiled and plain runs differ on item {time + 1}"
                    return f"{fault}; {KEEP_MEMORY_IN_THE_STATE}"
    return None


def _same_beside_batch_mates(algorithm: Algorithm, probes: Probes) -> str | None:
    instances = [probes.instance(0), *probes.larger_instances(algorithm)]
    group = next(group for group in batches_of(algorithm, instances) if 0 in group)
    if group == [0]:  # it can see sizes, and so is never padded
        return None
    branches = branches_of([algorithm], [instances[index] for index in sorted(group)])
    beside = np.array([_in_listed_order(each).run(0, _COIN_DRAWS).taken for each in branches])
    if _differ(beside[:, 0, 0, :, :N], _decisions(algorithm, instances[0])).any():
        return (
            "it decides otherwise beside larger instances; size its arrays by problem.max_n and "
            "problem.max_k alone"
        )
    return None


def _one_trace(algorithm: Algorithm, probes: Probes) -> str | None:
    instance = probes.instance(0)
    first = algorithm.resolved(Setting.of(instance))
    moved = {
        name: (span.low + 0.99 * (np.array(first.parameters[name]) - span.low)).tolist()
        for name, span in algorithm.definition.ranges.items()
        if isinstance(span, Real)
    }
    _decisions(first, instance)
    traces = compilations()
    _decisions(first.with_parameters(**moved), instance)
    if compilations() > traces:
        return (
            "other values of its tunable parameters compiled it again; they must keep their shape"
        )
    return None


def _lowers_for_cuda(algorithm: Algorithm, probes: Probes) -> str | None:
    for branch in branches_of([algorithm], [probes.instance(0)]):
        as_gpu = simulated_gpu()
        simulation = _in_listed_order(branch, hardware=as_gpu)
        with own_settings():
            arrays = simulation.arguments((0, 0, 0, 0), 1, simulation.chunk, as_gpu.devices[0])
            program = simulation.program._replace(unroll=1)  # the same operations, traced once
            chunk = jax.jit(lambda *a, p=program: jax.tree.leaves(run_chunk(p, *a)))
            try:
                jax.export.export(chunk, platforms=["cuda"])(*arrays)
            except (ValueError, NotImplementedError) as error:
                return f"{str(error).splitlines()[0]} Remove callbacks and debug prints."
    return None


def _shortlist_holds(algorithm: Algorithm, probes: Probes) -> str | None:
    if probes.fractional:  # no shortlist is used there
        return None
    instance, small = equal_weights(2000, k=probes.k or 100), probes.instance(0)
    features = {name: np.resize(column, instance.n) for name, column in small.features.items()}
    branches = branches_of([algorithm], [instance.with_features(features)])
    return None if all(map(keeps_its_shortlist, branches)) else BROKEN_SHORTLIST


def _live_equals_simulated(algorithm: Algorithm, probes: Probes) -> str | None:
    instance = probes.instance(0)
    announced = {name: instance.features[name] for name in probes.announced}
    resolved = algorithm.resolved(Setting.of(instance))
    stream, live = (
        Stream(
            resolved,
            Setting(N, None),
            LiveBudgets([Fraction(each.capacity) for each in instance.budgets], probes.fractional),
            0,
            announced,
        ),
        [],
    )
    for row, elapsed in enumerate(np.asarray(instance.elapsed)):
        numbers = (
            instance.values[row].as_integer_ratio(),
            tuple(each.weights[row].as_integer_ratio() for each in instance.budgets),
        )
        features = {name: column[row] for name, column in instance.features.items()}
        live.append(stream.decide(Offer(*numbers, row, features, elapsed)))
    if _differ(live, _decisions(algorithm, instance)[:, 0]).any(axis=1).all():
        return "it decides otherwise live; store keys as keys, and compare units only with units"
    return None


_CHECKS: dict[str, Callable[[Algorithm, Probes], str | None]] = {
    "within capacity": _within_capacity,
    "no look-ahead": _no_look_ahead,
    "jit equals eager": _jit_equals_eager,
    "same beside batch mates": _same_beside_batch_mates,
    "one trace": _one_trace,
    "lowers for CUDA": _lowers_for_cuda,
    "shortlist holds": _shortlist_holds,
    "live equals simulated": _live_equals_simulated,
}
_WITHOUT_THE_INSTANCE = ("no look-ahead", "live equals simulated")
_FOR_BUDGETS_ALONE = ("same beside batch mates", "shortlist holds", "live equals simulated")
_FOR_OTHER_PROBLEMS = ("within capacity", "lowers for CUDA", *_WITHOUT_THE_INSTANCE)
