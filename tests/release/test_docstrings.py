"""Each public name has the docstring that the API reference is built from, in Google's style."""

import dataclasses
import functools
import inspect
import re
import textwrap

import pytest

from kspjax.core.algorithm import Definition
from tests.release import surface

WITH_EXAMPLES = {
    "Distribution",
    "Instance",
    "Selector",
    "algorithm",
    "backtest",
    "check_algorithm",
    "evaluate",
    "find_worst",
    "from_table",
    "generate",
    "replay",
    "rollout",
    "solve",
    "tune",
}
# Users meet these as results and inside rules, and never import them.
HANDED_OUT = [
    "kspjax.core.blocks.best_basis.BestBasis",
    "kspjax.core.blocks.best_values.BestValues",
    "kspjax.core.blocks.greedy_packing.GreedyPacking",
    "kspjax.core.coins.Coins",
    "kspjax.core.rule.Settled",
    "kspjax.data.budgets.Budget",
    "kspjax.evaluation.own_order.Replay",
    "kspjax.results.backtests.PeriodResult",
    "kspjax.results.backtests.Total",
    "kspjax.search.frontier.Standing",
    "kspjax.search.grid.Grid",
    "kspjax.search.hard_instances.worst.Worst",
    "kspjax.search.minimax.Minimax",
    "kspjax.search.tuning.Tuning",
    "kspjax.support.statistics.Estimate",
]
PUBLIC = [path for path in [*surface.public_paths(), *HANDED_OUT] if callable(surface.find(path))]


def sections(docstring):
    """The indented text under each heading, such as `Args:`."""
    found = re.findall(r"^(\w+):\n((?:(?:    .*)?\n)+)", docstring + "\n", re.MULTILINE)
    return {heading: textwrap.dedent(text) for heading, text in found}


def entries(section):
    return set(re.findall(r"^\*{0,2}(\w+): \S", section, re.MULTILINE))


def summary_faults(docstring):
    summary, _, rest = docstring.partition("\n")
    is_sentence = summary.endswith(".") and (not rest or rest.startswith("\n"))
    return [] if is_sentence else ["the summary is not one line that ends a sentence"]


def argument_faults(function, docstring):
    arguments = set(inspect.signature(function).parameters) - {"self", "cls"}
    described = entries(sections(docstring).get("Args", ""))
    return [f"Args lacks {name}" for name in sorted(arguments - described)] + [
        f"Args has {name}, which is no argument" for name in sorted(described - arguments)
    ]


def function_faults(function):
    docstring = inspect.getdoc(function) or ""
    faults = summary_faults(docstring) + argument_faults(function, docstring)
    returns_nothing = inspect.signature(function).return_annotation in (None, "None")
    if not returns_nothing and not sections(docstring).keys() & {"Returns", "Yields"}:
        faults.append("no Returns")
    return faults


def algorithm_faults(definition):
    headings = sections(inspect.getdoc(definition.factory) or "")
    missing = [f"no {each}" for each in ("Guarantee", "References") if each not in headings]
    return function_faults(definition.factory) + missing


def class_faults(kind):
    docstring = inspect.cleandoc(kind.__doc__ or "")
    faults, parts = summary_faults(docstring), sections(docstring)
    if dataclasses.is_dataclass(kind) or hasattr(kind, "_fields"):
        fields = getattr(kind, "_fields", None) or [each.name for each in dataclasses.fields(kind)]
        described = entries(parts.get("Attributes", "")) | entries(parts.get("Args", ""))
        public = [name for name in fields if not name.startswith("_")]
        faults += [f"Attributes lacks {name}" for name in public if name not in described]
    elif "__init__" in vars(kind) and not getattr(kind, "_is_protocol", False):
        faults += argument_faults(kind.__init__, docstring)
    for name, member in vars(kind).items():
        if not name.startswith("_"):
            faults += [f"{name}: {fault}" for fault in member_faults(member)]
    return faults


def member_faults(member):
    if isinstance(member, property | functools.cached_property):
        return summary_faults(inspect.getdoc(member) or "")
    function = getattr(member, "__func__", member)
    return function_faults(function) if inspect.isfunction(function) else []


def faults_of(thing):
    if isinstance(thing, Definition):
        return algorithm_faults(thing)
    return class_faults(thing) if inspect.isclass(thing) else function_faults(thing)


@pytest.mark.parametrize("path", PUBLIC)
def test_a_public_name_is_documented(path):
    assert faults_of(surface.find(path)) == []


def test_the_main_names_have_examples():
    docstrings = {path.rpartition(".")[2]: inspect.getdoc(surface.find(path)) for path in PUBLIC}
    examples = {name: sections(docstrings[name]).get("Examples", "") for name in WITH_EXAMPLES}
    assert sorted(name for name, text in examples.items() if ">>> " not in text) == []


def test_the_check_names_what_a_docstring_lacks():
    def scaled(value, factor) -> float:
        """A summary that runs
        over two lines.

        Args:
            value: a number.
            scale: its former name.
        """

    assert faults_of(scaled) == [
        "the summary is not one line that ends a sentence",
        "Args lacks factor",
        "Args has scale, which is no argument",
        "no Returns",
    ]
