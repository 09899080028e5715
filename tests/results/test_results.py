import csv
import json
import math
from dataclasses import replace

import numpy as np
import pytest

import kspjax
from kspjax import InputError, Results, algorithms, evaluate, instances, load_results

FIXED_COLUMNS = (
    "instance,algorithm,n,capacity,orders,opt,opt_upper,mean_value,stderr,share,share_low,"
    "share_high,ratio,"
)
RULES = [algorithms.virtual(sample_fraction=c) for c in (0.3, 0.35, 1)]
INSTANCE = instances.top_k(40, k=1)


@pytest.fixture(scope="module")
def results():
    return evaluate(RULES, INSTANCE, orders=300)


def csv_rows(directory):
    with (directory / "results.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_saved_results_load_equal(results, tmp_path):
    results.save(tmp_path)
    loaded = load_results(tmp_path)
    assert loaded == results and loaded[2].ratio == math.inf
    for found, saved in zip(loaded, results, strict=True):
        np.testing.assert_array_equal(found.item_probabilities, saved.item_probabilities)


def test_saving_again_leaves_no_stale_item_probabilities(results, tmp_path):
    results.save(tmp_path)
    Results([replace(results[0], item_probabilities=None)]).save(tmp_path)
    assert [result.item_probabilities for result in load_results(tmp_path)] == [None]


def test_the_csv_has_its_fixed_columns_in_full_precision(results, tmp_path):
    results.save(tmp_path)
    assert (tmp_path / "results.csv").read_text().startswith(FIXED_COLUMNS)
    for row, result in zip(csv_rows(tmp_path), results, strict=True):
        for column in FIXED_COLUMNS.split(",")[2:-1]:
            assert float(row[column]) == getattr(result, column)
        assert json.loads(row["parameters"]) == result.parameters


@pytest.mark.parametrize("name", ["=1+1", "+1+1", "-1+1", "@SUM(A1)", "\t=1", 'a,"b"\ncafé'])
def test_names_stay_text_in_a_spreadsheet_and_whole_in_the_store(name, results, tmp_path):
    Results([replace(results[0], instance=name)]).save(tmp_path)
    assert csv_rows(tmp_path)[0]["instance"] == (name if name[0].isalpha() else f"'{name}")
    assert load_results(tmp_path)[0].instance == name


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "cannot read"),
        ("{", "not valid JSON"),
        ("[]", "no format version"),
        ('{"format_version": 99}', "upgrade kspjax"),
        ('{"format_version": 1, "results": [{}]}', "does not hold kspjax results"),
    ],
)
def test_a_bad_file_is_named(content, message, tmp_path):
    if content is not None:
        (tmp_path / "results.json").write_text(content)
    with pytest.raises(InputError, match=message) as error:
        load_results(tmp_path)
    assert "results.json" in str(error.value)


def test_a_damaged_archive_is_named(results, tmp_path):
    results.save(tmp_path)
    (archive,) = tmp_path.glob("*.npz")
    archive.write_bytes(archive.read_bytes()[:100])
    with pytest.raises(InputError, match=archive.name):
        load_results(tmp_path)


@kspjax.algorithm(guarantee=1.01)
def boastful():
    return kspjax.Rule(lambda problem: 0, lambda state, item, problem: (state, item.value >= 0))


def test_a_users_guarantee_is_declared_and_flagged_when_contradicted():
    kept, broken = evaluate(boastful(), [instances.top_k(40, k=40), INSTANCE], orders=300)
    assert kept.guarantee_declared and not kept.guarantee_unmet and broken.guarantee_unmet
    assert "contradicts the declared guarantee of 1.01" in broken.notes[0]
    text = repr(Results([kept, broken]))
    assert "1.01 (declared)" in text and "1.01 (declared, contradicted)" in text
    assert "proven" not in text


def test_the_worst_share_can_contradict_a_declared_guarantee(results):
    claim = replace(results[0], guarantee=5.0, guarantee_declared=True)
    assert not claim.guarantee_unmet
    assert replace(claim, worst_case_share=0.05, worst_case_stderr=0.01).guarantee_unmet


def test_an_older_file_calls_only_a_published_rules_guarantee_proven(results, tmp_path):
    named = [replace(results[0], algorithm=name, guarantee=9.0) for name in ("virtual", "mine")]
    Results(named).save(tmp_path)
    stored = json.loads((tmp_path / "results.json").read_text())
    for record in stored["results"]:
        del record["guarantee_declared"], record["largest_jump"]
    (tmp_path / "results.json").write_text(json.dumps(stored))
    assert [result.guarantee_declared for result in load_results(tmp_path)] == [False, True]


def test_a_tiny_share_keeps_its_digits(results):
    tiny = replace(results[0], share=2.5e-6, share_low=2.4e-6, share_high=7.4e-4)
    assert "0.0000025  0.0000024-0.0007400" in repr(Results([tiny]))


def test_pairing_narrows_a_difference(results):
    early, late, _ = results
    difference = early.minus(late)
    assert difference.mean == early.share - late.share
    unpaired = math.hypot(*(result.share_high - result.share_low for result in (early, late)))
    assert 0 < difference.high - difference.low < 0.7 * unpaired


def test_only_results_on_the_same_orders_are_paired(results):
    (other_seed,) = evaluate(RULES[0], INSTANCE, orders=300, seed=1)
    (other_items,) = evaluate(RULES[0], instances.top_k(40, k=1, seed=1), orders=300)
    for other in (other_seed, other_items):
        with pytest.raises(InputError, match="same instance, seed and shuffle"):
            results[0].minus(other)
