"""What is to be run: one branch of an algorithm, on some instances, at some parameter points."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import numpy as np

from kspjax.core.algorithm import Algorithm, Setting, Structure
from kspjax.core.jax_settings import own_settings
from kspjax.core.rule import Mode, Rule
from kspjax.core.types import Parameters
from kspjax.engine import shortlist
from kspjax.engine.audit import audited
from kspjax.engine.lane import Sizes
from kspjax.engine.program import Program
from kspjax.engine.survey import Shapes, survey
from kspjax.errors import InputError
from kspjax.instances.instance import Instance


class Branch(NamedTuple):
    """Nested lists and arrays go by instance, then by parameter point."""

    name: str
    program: Program
    instances: Sequence[Instance]
    parameters: list[list[Parameters]]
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
        return survey(self.program._replace(knows_order=True), self.shapes).reads

    def shortlist_length(self) -> int | None:
        """None unless every case promises a shortlist, the same one for all points."""
        promises = [[rule.shortlist for rule in row if rule.shortlist] for row in self.rules]
        if not promises[0] or any(len({float(p.weight_limit) for p in r}) > 1 for r in promises):
            return None
        fraction = min(float(promise.sample_fraction) for row in promises for promise in row)
        k = promises[0][0].k or self.program.sizes.max_k
        shortest = min(instance.n for instance in self.instances)
        return shortlist.shortlist_length(k, fraction, shortest, len(promises[0]))


def branches_of(
    points: Sequence[Algorithm],
    instances: Sequence[Instance],
    *,
    exact: bool = False,
    sized_for: Sequence[Instance] = (),
) -> list[Branch]:
    """`points` differ in tunable parameters only. Equal `sized_for` means one compilation."""
    first, largest = points[0], sized_for or instances
    resolved = [[point.resolved(Setting.of(each)) for point in points] for each in instances]
    structure = _common_structure(resolved)
    parameters = [[point.traced for point in row] for row in resolved]
    with own_settings():
        mixtures = [[structure.mixture(point) for point in row] for row in parameters]
        chances = np.array([[mixture.probabilities for mixture in row] for row in mixtures], float)
    names, shapes = list(mixtures[0][0].branches), Shapes.of(parameters[0][0])
    check_probabilities(first.name, chances, len(names))
    max_n, max_k = max(each.n for each in largest), max(each.k or 0 for each in largest)

    def program(index: int) -> Program:
        sizes = Sizes(max_n, max_k if first.definition.equal_weights else 1, max_n, Mode.LOCKSTEP)
        made = audited(Program(structure, index, sizes, jax.default_backend() == "cpu"), shapes)
        if _reads_undeclared_k(made, shapes):
            for instance in instances:
                first.check_picks(Setting.of(instance), "reads problem.k")
            made = audited(made.resized(max_k=max_k), shapes)
        return made.resized(exact=exact)

    return [
        Branch(
            name,
            program(index),
            instances,
            parameters,
            [[mixture.branches[name] for mixture in row] for row in mixtures],
            chances[..., index] / chances.sum(axis=-1),
        )
        for index, name in enumerate(names)
    ]


@own_settings()
def reads_k(algorithm: Algorithm, setting: Setting) -> bool:
    """Whether it needs equal weights, declared so or not."""
    if algorithm.definition.equal_weights or algorithm.structure.is_built_in:
        return algorithm.definition.equal_weights
    resolved, sizes = algorithm.resolved(setting), Sizes(setting.n, 1, setting.n, Mode.LOCKSTEP)
    count, shapes = (
        len(resolved.structure.mixture(resolved.traced).branches),
        Shapes.of(resolved.traced),
    )
    programs = (Program(resolved.structure, index, sizes, True) for index in range(count))
    return any(_reads_undeclared_k(audited(program, shapes), shapes) for program in programs)


def _reads_undeclared_k(program: Program, shapes: Shapes) -> bool:
    """Such a rule is run as if it had declared `equal_weights`."""
    if program.structure.is_built_in or program.structure.definition.equal_weights:
        return False
    return "k" in survey(program._replace(knows_order=True), shapes).reads


def _common_structure(resolved: list[list[Algorithm]]) -> Structure:
    structures = {point.structure for row in resolved for point in row}
    if len(structures) > 1:
        raise InputError(
            f"a static parameter of {resolved[0][0].name} differs between these instances; "
            "declare its range, or run them one at a time"
        )
    return structures.pop()


def check_probabilities(name: str, chances: np.ndarray, branches: int) -> None:
    is_simplex = np.all(chances >= 0) and np.allclose(chances.sum(axis=-1), 1, rtol=0, atol=1e-6)
    if chances.shape[-1] != branches or not is_simplex:
        raise InputError(f"{name} needs {branches} branch probabilities that sum to 1")
