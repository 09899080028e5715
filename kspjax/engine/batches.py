"""Which instances may share a compilation, in which all are padded to the largest.

Built-in rules are tested to ignore padding. A user's rule gets none that it could see.
"""

from collections.abc import Hashable, Sequence

from kspjax.core.algorithm import Algorithm
from kspjax.core.binding import Bound, bind
from kspjax.core.jax_settings import is_debugging, own_settings
from kspjax.data.instance import Instance
from kspjax.engine.arrivals.clock import USUAL_TIMING, Timing
from kspjax.engine.arrivals.orders import MIN_COMPOSED_ITEMS
from kspjax.engine.branch import bound_branches, setting_of
from kspjax.engine.inspection.needs import sees_max_n
from kspjax.engine.inspection.trace import Shapes


@own_settings()
def batches_of(
    algorithm: Algorithm, instances: Sequence[Instance], timing: Timing = USUAL_TIMING
) -> list[list[int]]:
    """Indices of the instances, in batches in which random orders go as they would alone."""
    bound = [bind(algorithm, setting_of(each, timing.hide_n)) for each in instances]
    are_composed = [each.n >= MIN_COMPOSED_ITEMS for each in instances]
    return bound_batches(bound, instances, timing, kinds=are_composed)


def bound_batches(
    bound: Sequence[Bound],
    instances: Sequence[Instance],
    timing: Timing,
    kinds: Sequence[Hashable] = (),
    free_padding: int = 0,
) -> list[list[int]]:
    """Each is of one kind. Padding at most doubles its work, beyond `free_padding` arrivals."""
    seen = _sizes_seen(bound, instances, timing)
    batches: list[list[int]] = []
    filling: dict[tuple, tuple[list[int], int]] = {}
    for index in sorted(range(len(instances)), key=lambda index: -instances[index].n):
        own, instance = bound[index], instances[index]
        shapes = Shapes.of(own.traced), len(instance.budgets), instance.fractional, seen[index]
        matroid = instance.matroid and (instance.matroid.shape, instance.n)  # none is ever padded
        is_late = instance.has_actual_weights
        kind = own.structure, shapes, matroid, is_late, kinds[index] if kinds else None
        batch, padding = filling.get(kind, ([], 0))
        longest = instances[batch[0]].n if batch else instance.n
        padding += max(longest - max(2 * instance.n, MIN_COMPOSED_ITEMS), 0)
        if not batch or padding > free_padding:
            batch, padding = [], 0
            batches.append(batch)
        batch.append(index)
        filling[kind] = batch, padding
    return batches


def _sizes_seen(
    bound: Sequence[Bound], instances: Sequence[Instance], timing: Timing
) -> list[tuple[int | None, int | None]]:
    """For each instance, the n and the k that the rule can read off its arrays. None is unread."""
    if len({(each.n, each.k) for each in instances}) < 2 or bound[0].structure.is_built_in:
        return [(None, None)] * len(instances)
    # Which sizes a rule reads may hang on `max_k`, so one that sees k is traced for each k.
    reads: dict[tuple, tuple[bool, bool]] = {}
    seen = []
    for own, instance in zip(bound, instances, strict=True):
        kind = own.structure, len(instance.budgets), instance.matroid_shape, instance.fractional
        known = reads.get((kind, None)) or reads.get((kind, instance.k))
        sees_n, sees_k = known or _reads_n_and_k(own, instance, timing)
        k = instance.k if sees_k else None
        reads[kind, k] = sees_n, sees_k
        seen.append((instance.n if sees_n else None, k))
    return seen


def _reads_n_and_k(bound: Bound, instance: Instance, timing: Timing) -> tuple[bool, bool]:
    branches = bound_branches([[bound]], [instance], timing)
    sees_n = any(sees_max_n(branch.program, branch.shapes) for branch in branches)
    sees_k = is_debugging() or any(each.program.max_k is not None for each in branches)
    return sees_n, sees_k
