"""Compiled code is kept between processes, and only ever serves what it was made for."""

import os
import threading

import jax
import pytest

import kspjax
from kspjax import Rule, algorithms, evaluate, instances
from kspjax.engine.branch import branches_of
from kspjax.engine.inspection import trace
from kspjax.engine.native import compilation, machine
from kspjax.engine.runtime import disk_cache
from kspjax.support import own_code
from tests.engine.test_invariance import run_python

OFFERS = instances.uncorrelated(33)


@pytest.fixture
def folder(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(disk_cache, "imported_code", lambda: "one version")
    return tmp_path / "kspjax" / "native"


@pytest.fixture
def compiles(monkeypatch):
    """Runs a rule as a new process would. Returns its value, and whether LLVM had to work."""
    modules, object_code = [], machine.object_code
    monkeypatch.setattr(machine, "object_code", lambda m: modules.append(m) or object_code(m))

    def run(rule):
        modules.clear()
        compilation._compile.cache_clear()
        trace._once.cache_clear()
        return evaluate(rule, OFFERS, orders=64)[0].mean_value, bool(modules)

    return run


COUNTING_TRACES = """
import json, kspjax
from kspjax.engine.step import Stepper

traces, init = [], Stepper.__init__
Stepper.__init__ = lambda *given: traces.append(1) or init(*given)
rules = [kspjax.algorithms.kesselheim(), kspjax.algorithms.optimal_ordinal()]
results = kspjax.evaluate(rules, kspjax.instances.equal_weights(40, k=2), orders=64)
print(json.dumps([len(traces), [each.mean_value for each in results]]))
"""


@pytest.mark.slow
def test_a_second_process_does_not_trace_a_shipped_rule(folder):
    (traces, values), again = (run_python(COUNTING_TRACES, PYTHONHASHSEED=s) for s in "12")
    assert traces > 0 and again == [0, values]


def above(bar):
    rule = Rule(lambda problem: (), lambda state, item, problem: (state, item.value > bar))
    return kspjax.algorithm()(lambda: rule)()


def test_a_users_rule_is_found_by_what_it_computes(folder, compiles):
    (value, is_new), (other, is_other_new) = compiles(above(300)), compiles(above(700))
    assert is_new and is_other_new and value != other
    assert compiles(above(300)) == (value, False)


def test_another_processor_gets_code_of_its_own(folder, compiles, monkeypatch):
    value, _ = compiles(algorithms.greedy())
    description = *machine.description()[:-1], "other features"
    monkeypatch.setattr(machine, "description", lambda: description)
    assert compiles(algorithms.greedy()) == (value, True)


def test_a_shipped_rules_entry_goes_by_its_parameters_and_the_source(folder, monkeypatch):
    def entry(rule, new):
        return disk_cache.of_program(branches_of([rule], [OFFERS])[0].program, "test", lambda: new)

    assert entry(algorithms.babaioff(classes=1), 1) == entry(algorithms.babaioff(classes=1), 2) == 1
    assert entry(algorithms.babaioff(classes=1, heavy_items="veto"), 3) == 3
    for code, new in ("another version", 4), (None, 5), (None, 6):
        monkeypatch.setattr(disk_cache, "imported_code", lambda code=code: code)
        assert entry(algorithms.babaioff(classes=1), new) == new


def test_source_that_changed_after_the_import_is_not_taken_for_what_runs(monkeypatch):
    for imported_at, expected in (0, None), (float("inf"), own_code.own_code()):
        monkeypatch.setattr(kspjax, "_IMPORTED_AT", imported_at)
        assert own_code.imported_code.__wrapped__() == expected


DAMAGES = {
    "empty": lambda own, other: b"",
    "cut short": lambda own, other: own[:-9],
    "one bit": lambda own, other: own[:-9] + bytes([own[-9] ^ 1]) + own[-8:],
    "another's": lambda own, other: other,
}


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_entry_is_made_again(folder, damage):
    disk_cache.remembered("key", lambda: "the first entry")
    (path,) = folder.iterdir()
    disk_cache.remembered("another key", lambda: "another entry")
    (other,) = set(folder.iterdir()) - {path}
    path.write_bytes(DAMAGES[damage](path.read_bytes(), other.read_bytes()))
    assert disk_cache.remembered("key", lambda: "new") == "new"
    assert disk_cache.remembered("key", lambda: "newer") == "new"


def test_many_may_write_one_entry_at_once(folder):
    content, found, together = os.urandom(1 << 20), [], threading.Barrier(8)

    def make():
        together.wait(60)
        return content

    def write_and_read():
        disk_cache.remembered("key", make)
        found.append(disk_cache.remembered("key", bytes))

    threads = [threading.Thread(target=write_and_read) for _ in range(8)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert found == [content] * 8 and len(list(folder.iterdir())) == 1


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="needs the permissions of Unix")
def test_a_folder_that_others_can_write_to_is_not_used(folder):
    disk_cache.remembered("key", lambda: 1)
    assert folder.stat().st_mode & 0o777 == 0o700
    folder.chmod(0o777)
    assert disk_cache.remembered("key", lambda: 2) == 2


def test_it_works_without_a_cache(folder, monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        (tmp_path / "file").touch()
        patch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))
        assert [disk_cache.remembered("key", lambda new=new: new) for new in (1, 2)] == [1, 2]
    jax.config.update("jax_enable_compilation_cache", False)
    try:
        assert disk_cache.remembered("key", lambda: 3) == 3 and not folder.exists()
    finally:
        jax.config.update("jax_enable_compilation_cache", True)


def test_the_oldest_entries_make_room(folder, monkeypatch):
    monkeypatch.setattr(disk_cache, "_PRUNED", "")
    monkeypatch.setattr(disk_cache, "_MOST_BYTES", 2500)
    for key in range(5):
        disk_cache.remembered(key, lambda: bytes(1000))
        for path in folder.iterdir():
            os.utime(path, (0, path.stat().st_mtime - 10))
    assert len(list(folder.iterdir())) == 2
    assert [disk_cache.remembered(key, bytes) for key in (4, 3, 0)] == [bytes(1000)] * 2 + [b""]
