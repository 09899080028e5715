"""With no rule and no instance chosen, the instances stand side by side on one screen."""

import re

import pytest

from kspjax.results.printing import overview
from tests.command.running import follow_up, record, rows, run
from tests.report.made_up import result


def cells(*results):
    return [line.split() for line in overview(results).splitlines()]


def test_a_rule_that_ran_on_fewer_instances_has_a_table_of_its_own():
    narrow = result("narrow", "second", 0.8)
    lines = cells(result("wide", "first", 0.5), result("wide", "second", 0.25), narrow)
    assert lines[1] == ["algorithm", "first", "second", "ratio", "guarantee"]
    assert (lines[3][0], lines[3][-2]) == ("wide", "4.000")
    assert lines[6] == ["algorithm", "second", "ratio", "guarantee"] and lines[8][0] == "narrow"


@pytest.mark.parametrize(
    ("second", "shown"),
    [
        ({"guarantee": 5.0}, "5.00"),
        ({"guarantee": None}, "-"),
        ({"guarantee": 1.5}, "1.50 (not met)"),
    ],
)
def test_the_guarantee_shown_is_the_one_that_promises_least(second, shown):
    row = cells(result("a", "first", 0.25), result("a", "second", 0.5, **second))[3]
    assert " ".join(row[4:]) == shown


@pytest.mark.slow
def test_the_default_run_fits_one_screen_and_shows_what_it_stored():
    output, _ = run("instance.n=40 orders=4096 tracking=none out=job")
    lines = output.splitlines()
    assert len(lines) <= 40 and max(map(len, lines)) <= 100

    stored = rows("job/results.csv")
    for name in {row["algorithm"] for row in stored}:
        own = [row for row in stored if row["algorithm"] == name]
        (line,) = [line for line in lines if re.match(rf"{name}( \(hindsight\))?  ", line)]
        shown = re.findall(r"(\S+)\+-(\S+)", line)
        for row, (share, reach) in zip(own, shown, strict=True):
            assert share == f"{float(row['share']):.4f}"
            assert float(row["share"]) - float(reach) <= float(row["share_low"])
            assert float(row["share"]) + float(reach) >= float(row["share_high"])
        assert line.split()[-2] == f"{max(float(row['ratio']) for row in own):.3f}"
    assert "zhou (hindsight)" in output and "results.csv" in lines[-2]

    run(f"{follow_up(lines[-1], 'Next')} instance.n=40 orders=64 tracking=none out=next")
    assert record("next")["status"] == "finished"
