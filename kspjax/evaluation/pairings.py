"""Which algorithm runs on which instance, and under what names. Mistakes surface here, early."""

from dataclasses import replace
from typing import Any, NamedTuple

from kspjax.algorithms import lineup
from kspjax.core.algorithm import Algorithm, Setting, as_algorithm
from kspjax.errors import InputError
from kspjax.evaluation import enumeration
from kspjax.instances.instance import Instance


class Pairings(NamedTuple):
    runs: list[tuple[Algorithm, list[int]]]  # with the indices of its instances
    notes: list[list[str]]  # by instance, on rivals that a size limit keeps out


def as_instances(instances: Any) -> list[Instance]:
    listed = list(instances) if isinstance(instances, list | tuple) else [instances]
    if not listed or not all(isinstance(each, Instance) for each in listed):
        raise InputError("give an Instance, or a list of them, as kspjax.instances makes")
    if len({instance.name for instance in listed}) == len(listed):
        return listed
    return [each.renamed(f"{each.name} #{number}") for number, each in enumerate(listed, 1)]


def pair(algorithms: Any, rivals: bool, instances: list[Instance], exact: bool) -> Pairings:
    """The user's own algorithms must apply everywhere. Rivals run where they can."""
    listed = algorithms if isinstance(algorithms, list | tuple) else [algorithms]
    chosen = [] if algorithms is None else list(dict.fromkeys(map(as_algorithm, listed)))
    others = [each for each in lineup() if each not in chosen and (rivals or algorithms is None)]
    indices: dict[Algorithm, list[int]] = {each: [] for each in chosen + others}
    notes: list[list[str]] = [[] for _ in instances]
    for index, instance in enumerate(instances):
        refusal = InputError("there is no algorithm to run")
        for algorithm, own in indices.items():
            try:
                _check(algorithm, instance, exact)
                own.append(index)
            except InputError as error:
                if algorithm in chosen:
                    raise
                refusal = error
                if instance.k is not None or not algorithm.definition.equal_weights:
                    notes[index].append(f"{algorithm.name} was left out: {error}")
        if not any(own[-1:] == [index] for own in indices.values()):
            raise refusal
    running = [algorithm for algorithm, own in indices.items() if own]
    named = zip(_with_distinct_names(running), running, strict=True)
    return Pairings([(renamed, indices[algorithm]) for renamed, algorithm in named], notes)


def _check(algorithm: Algorithm, instance: Instance, exact: bool) -> None:
    algorithm.resolved(Setting.of(instance))
    if exact:
        enumeration.exact_branches(algorithm, [instance])


def _with_distinct_names(algorithms: list[Algorithm]) -> list[Algorithm]:
    """Namesakes are told apart by the parameters that are not the defaults, or else by number."""
    given, names = [algorithm.name for algorithm in algorithms], list[str]()
    for algorithm in algorithms:
        name, defaults = algorithm.name, algorithm.definition().parameters
        changes = [f"{k}={v}" for k, v in algorithm.parameters.items() if v != defaults[k]]
        if given.count(name) > 1 and changes:
            name = f"{name}({', '.join(changes)})"
        names.append(f"{name} #{len(names) + 1}" if name in names else name)
    return [replace(each, name=name) for each, name in zip(algorithms, names, strict=True)]
