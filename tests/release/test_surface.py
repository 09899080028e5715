"""Each JSON file here is the surface of a release. It may grow, and nothing in it may change."""

import json
from pathlib import Path

import pytest

from tests.release import surface


@pytest.fixture(params=sorted(Path(__file__).parent.glob("*.json")), ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def takes_the_same_calls(old, new):
    def positional(parameters):
        return [name for name, kind, _ in parameters if kind == "POSITIONAL_OR_KEYWORD"]

    now = {name: (kind, default) for name, kind, default in new}
    kept = all(
        name in now and now[name][0] == kind and default in (None, now[name][1])
        for name, kind, default in old
    )
    added = [now[name] for name in now.keys() - {name for name, _, _ in old}]
    optional = all(default is not None or kind.startswith("VAR") for kind, default in added)
    return kept and optional and positional(new)[: len(positional(old))] == positional(old)


def broken_members(old, new):
    return [
        name
        for name, call in old.items()
        if name not in new or (call is not None and not takes_the_same_calls(call, new[name]))
    ]


@pytest.mark.parametrize(
    ("changed", "is_kept"),
    [
        (lambda a, b=1, c=2, *, d=3: 0, True),
        (lambda a, b=2: 0, False),
        (lambda a, c=2, b=1: 0, False),
        (lambda a, b=1, *, c: 0, False),
        (lambda a, *, b=1: 0, False),
        (lambda x, b=1: 0, False),
    ],
)
def test_the_comparison_tells_growth_from_a_break(changed, is_kept):
    old = surface.signature(lambda a, b=1: 0)
    assert takes_the_same_calls(old, surface.signature(changed)) is is_kept


def test_public_names_keep_their_signatures_and_members(released):
    now = surface.public_names()
    for path, old in released["public_names"].items():
        assert takes_the_same_calls(old.get("call", []), now[path].get("call", [])), path
        assert not broken_members(old.get("members", {}), now[path].get("members", {})), path


def test_what_functions_return_keeps_its_members(released):
    now = surface.returned_members()
    for name, old in released["returned_members"].items():
        assert not broken_members(old, now[name]), name


def test_configuration_keys_stay_and_targets_are_found(released):
    now = surface.configuration()
    for file, keys in released["configuration"].items():
        assert keys.keys() <= now[file].keys(), file
        assert all(callable(surface.find(target)) for target in filter(None, keys.values()))


def test_result_columns_keep_their_places(released):
    old = released["result_columns"]
    assert surface.result_columns()[: len(old)] == old
