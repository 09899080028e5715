import pytest

from tests.command.running import follow_up, rows, run

TINY = "n=10 small_n=2 restarts=1 generations=1 population=4 search_orders=64 library=false"


@pytest.mark.parametrize(
    ("rule", "terms"),
    [
        ("learned_dynkin", "max_error=0.3"),
        ("greedy", "budgets=2"),
        ("greedy", "density_range=[1,7.5] weight_range=[0.01,0.3]"),
        ("greedy", "budgets=2 value_range=[0.1,2]"),
        ("bruss", "times=even hide_n=true"),
    ],
)
@pytest.mark.slow
def test_the_saved_worst_instance_keeps_its_features_and_budgets(rule, terms):
    shared = f"algorithm={rule} orders=256 tracking=none"
    output, _ = run(f"experiment=adversary {TINY} {terms} {shared} out=worst")
    run(f"{follow_up(output, 'To try')} {shared} out=again")
    (found,), (again,) = rows("worst/results.csv"), rows("again/results.csv")
    assert (found["instance_digest"], found["share"]) == (again["instance_digest"], again["share"])


@pytest.mark.slow
def test_the_small_n_are_reported_and_their_worst_is_saved():
    """albers has no phase for a large item when it comes alone."""
    shared = "algorithm=albers orders=256 tracking=none"
    output, _ = run(f"experiment=adversary {TINY} {shared} out=worst")
    assert "Over n = 1 to 2 and 10, the worst ratio found is inf" in " ".join(output.split())
    assert [row["n"] for row in rows("worst/worst_by_n.csv")] == ["1", "2", "10"]
    run(f"instance=file instance.path=worst/worst_small.kp {shared} out=again")
    assert float(rows("again/results.csv")[0]["share"]) == 0
