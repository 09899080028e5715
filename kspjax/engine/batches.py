"""Which instances may share a compilation, in which all are padded to the largest.

Built-in rules are tested to ignore padding. A user's rule gets none that it could see.
"""

from collections.abc import Sequence
from typing import NamedTuple

from kspjax.core.algorithm import Algorithm
from kspjax.core.binding import Bound, bind
from kspjax.core.jax_settings import is_debugging, own_settings
from kspjax.core.setting import Setting
from kspjax.data.instance import Instance
from kspjax.engine.arrays import similar_sizes
from kspjax.engine.branch import bound_branches, reads_of
from kspjax.engine.program import Program
from kspjax.engine.survey import Shapes


class SizesSeen(NamedTuple):
    """What a rule can read off `max_n`, `max_k` or an announced feature. None is unread."""

    n: int | None = None
    k: int | None = None


@own_settings()
def groups_of(algorithm: Algorithm, instances: Sequence[Instance]) -> list[list[int]]:
    """Indices of the instances, in groups in which the algorithm decides as it would alone."""
    groups: list[list[int]] = []
    for similar in similar_sizes(instances):
        mates = [instances[index] for index in similar]
        bound = bind(algorithm, Setting.of(mates[0]))
        by_sizes: dict[SizesSeen, list[int]] = {}
        for index, seen in zip(similar, sizes_seen([bound] * len(mates), mates), strict=True):
            by_sizes.setdefault(seen, []).append(index)
        groups += by_sizes.values()
    return groups


def sizes_seen(
    bound: Sequence[Bound], instances: Sequence[Instance], hide_n: bool = False
) -> list[SizesSeen]:
    """For each instance. They are equal where padding one to the other would not show."""
    if bound[0].structure.is_built_in or len({(each.n, each.k) for each in instances}) == 1:
        return [SizesSeen()] * len(instances)
    # Which sizes a rule reads may hang on `max_k`, so one that sees k is traced for each k.
    reads: dict[tuple, tuple[bool, bool]] = {}
    seen = []
    for own, instance in zip(bound, instances, strict=True):
        known = reads.get((own.structure, None)) or reads.get((own.structure, instance.k))
        sees_n, sees_k = known or _reads_n_and_k(own, instance, hide_n)
        k = instance.k if sees_k else None
        reads[own.structure, k] = sees_n, sees_k
        seen.append(SizesSeen(instance.n if sees_n else None, k))
    return seen


def _reads_n_and_k(bound: Bound, instance: Instance, hide_n: bool) -> tuple[bool, bool]:
    branches = bound_branches([[bound]], [instance], hide_n=hide_n)
    sees_n = any(sees_max_n(branch.program, branch.shapes) for branch in branches)
    sees_k = is_debugging() or any(each.program.sizes.max_k is not None for each in branches)
    return sees_n, sees_k


def sees_max_n(program: Program, shapes: Shapes) -> bool:
    """Whether a user's rule would notice arrays that are longer than its instance."""
    if program.structure.is_built_in or program.sizes.hides_n:
        return False
    if program.structure.announced or is_debugging():
        return True
    try:
        reads_of(program.resized(hides_n=True), shapes)
    except Exception:  # it ran with `max_n`, so whatever fails without it is a use of it
        return True
    return False
