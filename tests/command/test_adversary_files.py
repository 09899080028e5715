import pytest

from tests.command.running import follow_up, rows, run

TINY = "n=10 restarts=1 generations=1 population=4 search_orders=64 library=false"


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
