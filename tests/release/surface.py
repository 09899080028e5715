"""What a program can rely on, as plain data.

At a release, `python -m tests.release.surface > tests/release/VERSION.json` records it.
"""

import dataclasses
import importlib
import inspect
import json
from pathlib import Path

import yaml

import kspjax

CONF = Path(__file__).parents[2] / "conf"
PACKAGES = ["kspjax", *(f"kspjax.{p}" for p in ("algorithms", "instances", "offline", "theory"))]
MADE_BY_KSPJAX = {"Algorithm", "Item", "Key", "Problem", "Result", "Results", "Optimum"}


def find(path):
    module, _, name = path.rpartition(".")
    return getattr(importlib.import_module(module), name)


def signature(function):
    """Each parameter's name, kind and default."""
    parameters = inspect.signature(function).parameters.values()
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters
    ]


def members(thing):
    """The public attributes of a class or an object, with the signatures of its methods."""
    kind = thing if inspect.isclass(thing) else type(thing)
    fields = (
        [each.name for each in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    )
    inherited = set(dir(tuple)) | set(dir(ValueError))
    names = sorted(n for n in {*dir(thing), *fields} - inherited if not n.startswith("_"))
    found = {name: getattr(kind, name, None) for name in names}
    return {
        n: signature(each) if inspect.isfunction(each) or inspect.ismethod(each) else None
        for n, each in found.items()
    }


def public_paths():
    paths = [f"{p}.{name}" for p in PACKAGES for name in importlib.import_module(p).__all__]
    return [*paths, "kspjax.report.build_report"]


def public_names():
    return {path: _described(find(path)) for path in public_paths()}


def _described(thing):
    if not inspect.isclass(thing):
        return {"call": signature(thing)} if callable(thing) else {}
    if thing.__name__ in MADE_BY_KSPJAX or issubclass(thing, Exception):
        return {"members": members(thing)}
    return {"call": signature(thing), "members": members(_example(thing))}


def _example(kind):
    """Attributes that `__init__` sets show only on an object."""
    makers = {
        kspjax.Instance: lambda: kspjax.Instance([1], [1], 1),
        kspjax.Distribution: lambda: kspjax.instances.distribution("uncorrelated", n=5),
        kspjax.Selector: lambda: kspjax.Selector(kspjax.algorithms.greedy(), 1, 1),
    }
    return makers[kind]() if kind in makers else kind


def returned_members():
    from kspjax.data.budgets import Budget
    from kspjax.results.backtests import PeriodResult, Total
    from kspjax.search.adversary import Worst
    from kspjax.search.frontier import Standing
    from kspjax.search.grid import Grid
    from kspjax.search.minimax import Minimax
    from kspjax.search.tuning import Tuning

    rule, instance = kspjax.algorithms.greedy(), kspjax.Instance([1], [1], 1)
    (result,) = kspjax.evaluate(rule, instance, orders=64)
    kinds = [Worst, Grid, Minimax, Tuning, Standing, Total, PeriodResult, Budget]
    kinds += [type(kspjax.replay(rule, instance)), type(result.minus(result))]
    return {kind.__name__: members(kind) for kind in kinds}


def _leaves(node, path=""):
    if not isinstance(node, dict):
        return {path: node}
    nested = (_leaves(value, f"{path}.{key}".lstrip(".")) for key, value in node.items())
    return {key: value for leaves in nested for key, value in leaves.items()}


def configuration():
    """By file, each key, with its value if that is a `_target_`."""
    files = {
        p.relative_to(CONF).as_posix(): yaml.safe_load(p.read_text()) for p in CONF.rglob("*.yaml")
    }
    return {
        name: {k: v if k.endswith("_target_") else None for k, v in _leaves(files[name]).items()}
        for name in sorted(files)
    }


def result_columns():
    rule, instance = kspjax.algorithms.greedy(), kspjax.Instance([1], [1], 1)
    return list(kspjax.evaluate(rule, instance, orders=64).rows()[0])


if __name__ == "__main__":
    parts = public_names, returned_members, configuration
    sections = [
        f'"{part.__name__}": {{\n'
        + ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in part().items())
        + "\n}"
        for part in parts
    ]
    print("{" + ",\n".join([*sections, f'"result_columns": {json.dumps(result_columns())}']) + "}")
