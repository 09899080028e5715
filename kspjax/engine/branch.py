"""What is to be run: one branch of an algorithm, on some instances, at some parameter points."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kspjax.core.algorithm import Algorithm
from kspjax.core.binding import Bound, bind
from kspjax.core.jax_settings import own_settings
from kspjax.core.rule import Mode, Rule
from kspjax.core.setting import HIDDEN_N, NeedsEqualWeights, Setting, check_picks, needs_n
from kspjax.core.types import Traced
from kspjax.data.instance import Instance
from kspjax.engine import shortlist
from kspjax.engine.audit import audited
from kspjax.engine.lane import Sizes
from kspjax.engine.program import Program
from kspjax.engine.survey import Shapes, survey
from kspjax.errors import InputError


class Branch(NamedTuple):
    """Nested lists and arrays go by instance, then by parameter point."""

    name: str
    program: Program
    instances: Sequence[Instance]
    parameters: list[list[Traced]]
    rules: list[list[Rule]]
    probabilities: np.ndarray

    @property
    def max_n(self) -> int:
        return self.program.sizes.max_n

    @property
    def shapes(self) -> Shapes:
        return Shapes.of(self.parameters[0][0])

    @property
    def reads(self) -> frozenset[str]:
        return reads_of(self.program, self.shapes)

    @property
    def uses_reduction(self) -> bool:
        """Whether it sees an item's several weights as one, as density keys always do."""
        sizes = self.program.sizes
        reduced = {"density_code"} | (set() if sizes.shows_first_budget else {"weight", "density"})
        return sizes.is_reduced or bool(reduced & self.reads)

    def shortlist_length(self) -> int | None:
        """None unless every case promises a shortlist, the same one for all points."""
        promises = [[rule.shortlist for rule in row if rule.shortlist] for row in self.rules]
        if not promises[0] or any(len({float(p.weight_limit) for p in r}) > 1 for r in promises):
            return None
        if "elapsed" in self.reads:  # each time is drawn from the one before
            return None
        fraction = min(float(promise.sample_fraction) for row in promises for promise in row)
        k = promises[0][0].k or self.program.sizes.max_k or 1
        shortest = min(instance.n for instance in self.instances)
        return shortlist.shortlist_length(k, fraction, shortest, len(promises[0]))


@own_settings()
def branches_of(
    points: Sequence[Algorithm],
    instances: Sequence[Instance],
    *,
    exact: bool = False,
    sized_for: Sequence[Instance] = (),
    times: str = "uniform",
    hide_n: bool = False,
) -> list[Branch]:
    """`points` differ in tunable parameters only, and `instances` are one of `batches.groups_of`.

    Equal `sized_for` means one compilation.
    """
    settings = [Setting.of(each) for each in instances]
    if hide_n:
        settings = [setting._replace(n=HIDDEN_N) for setting in settings]
    bound = [[bind(point, setting) for point in points] for setting in settings]
    if len({each.structure for row in bound for each in row}) > 1:
        raise InputError(
            f"a static parameter of {points[0].name} differs between these instances; declare its "
            "range, or run them one at a time"
        )
    return bound_branches(bound, instances, exact, sized_for, times, hide_n)


@own_settings()
def bound_branches(
    bound: Sequence[Sequence[Bound]],
    instances: Sequence[Instance],
    exact: bool = False,
    sized_for: Sequence[Instance] = (),
    times: str = "uniform",
    hide_n: bool = False,
) -> list[Branch]:
    """From an algorithm that is bound for each instance and point, always to one structure."""
    settings, largest = [Setting.of(each) for each in instances], sized_for or instances
    max_n, max_k = max(each.n for each in largest), max(each.k or 0 for each in largest)
    sizes = Sizes(max_n, max_k, max_n, Mode.LOCKSTEP, hides_n=hide_n, times=times)
    (budgets,) = {len(each.budgets) for each in instances}  # as `groups_of` has them
    return [
        Branch(
            branch.name,
            program_of(bound[0][0], index, sizes._replace(budgets=budgets), settings).resized(
                exact=exact
            ),
            instances,
            [[each.traced for each in row] for row in bound],
            [[each.branches[index].rule for each in row] for row in bound],
            np.array([[each.branches[index].probability for each in row] for row in bound]),
        )
        for index, branch in enumerate(bound[0][0].branches)
    ]


def program_of(bound: Bound, branch: int, sizes: Sizes, settings: Sequence[Setting]) -> Program:
    """Traces the branch, refuses what it needs and cannot have, and drops what it does not read."""
    structure, shapes = bound.structure, Shapes.of(bound.traced)
    traced = sizes._replace(max_k=sizes.max_k or 1, times=None, features=structure.features)
    program = Program(structure, branch, traced)
    plain = None if structure.needs_k else _without_k(program, shapes)
    if plain is None and not structure.needs_k:
        for setting in settings:
            check_picks(setting, f"{program.name} reads problem.k")
    program = plain or audited(program, shapes)
    reads = reads_of(program, shapes)
    if sizes.hides_n and ("n" in reads or structure.announced):
        raise needs_n(f"{program.name} uses n")
    is_reduced = not reads & {"budgets", "budget_units"}
    # `capacity`, `room` and the other parts of a combination may count on the reduction's scale.
    needs_reduction = "weight_scale" in reads or bound.branches[branch].is_combined
    return program.resized(
        times=sizes.times if "elapsed" in reads else None,
        is_reduced=is_reduced,
        shows_first_budget=not (is_reduced or needs_reduction),
    )


def _without_k(program: Program, shapes: Shapes) -> Program | None:
    """None if the rule reads k or `max_k`. It is then run as if it had declared `equal_weights`."""
    try:
        plain = audited(program.resized(max_k=None), shapes)
        return None if "k" in reads_of(plain, shapes) else plain
    except NeedsEqualWeights:
        return None


def reads_of(program: Program, shapes: Shapes) -> frozenset[str]:
    plain = program.resized(times=None, is_reduced=True, shows_first_budget=False)
    return survey(plain._replace(knows_order=True), shapes).reads
