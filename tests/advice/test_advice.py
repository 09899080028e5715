from dataclasses import replace

import numpy as np

from kspjax import Instance, Result, algorithms
from kspjax.advice import advice, recommended
from kspjax.evaluation.pairings import pair
from kspjax.results.labels import AT_THIS_N

NOISE = np.tile([0.01, -0.01], 32)


def result(algorithm, share, **changes):
    made = Result(
        instance="ads", algorithm=algorithm, n=400, capacity=50.0, orders=1000, opt=200.0,
        opt_upper=200.0, mean_value=200 * share, stderr=0.1, share=share, share_low=share,
        share_high=share, ratio=1 / share, ratio_low=1 / share, ratio_high=1 / share,
        guarantee=None, guarantee_condition="", share_p5=share / 2, unspent=0.125, k=None,
        exact=False, seed=0, shuffle="composed", instance_digest="d", parameters={}, branches={},
        notes=[], rank_probabilities=[], convergence=[], batch_shares=list(share + NOISE),
    )  # fmt: skip
    return replace(made, **changes)


def words(*results):
    return " ".join(advice(results).split())


def test_it_names_the_earner_its_bad_day_and_the_best_guarantee():
    text = words(result("a", 0.3, guarantee=4), result("b", 0.9), result("c", 0.5, guarantee=8))
    assert text.startswith("b earned the most: 180 on average, which is 90.0% of the best possible")
    assert "it earns 45.0%. It leaves 12.5% of the budget unspent" in text
    assert "a has the best guarantee: on average at least 25.0%" in text
    assert text.endswith("Here it earned 30.0%.") and "cannot tell" not in text


def test_a_lead_within_the_noise_is_called_a_tie():
    close = result("b", 0.899, batch_shares=list(0.899 - NOISE))
    text = words(result("a", 0.9), close, result("c", 0.5))
    assert "cannot tell it apart from b." in text and "the most" not in text
    text = words(result("a", 0.8985), replace(close, hindsight=True))
    assert "cannot tell it apart from b (hindsight)." in text and "earned more" not in text


def test_a_rule_with_hindsight_is_not_recommended():
    results = result("seer", 0.9, hindsight=True), result("plain", 0.6)
    assert recommended(results).algorithm == "plain"
    assert "the most" not in words(*results) and "Only seer earned more" in words(*results)
    assert "may earn less on new ones" in words(results[0])


def test_a_limit_is_not_promised_for_two_rows():
    text = words(result("a", 0.1, n=2, guarantee=5, guarantee_condition="as n grows"))
    assert "not a promise for these 2." in text and "So few offers (2)" in text
    assert "No guarantee holds" in words(result("a", 0.1))


def test_an_unsolved_or_empty_optimum_is_called_so():
    assert "of the best packing found" in words(result("a", 0.5, opt_upper=210.0))
    assert words(result("a", 1, opt=0.0, opt_upper=0.0)).startswith("Nothing of any value fits")


def test_the_files_own_order_is_judged_against_random_ones():
    usual = result("a", 0.9, own_order_share=0.89, own_order_unusual=False)
    unusual = replace(usual, own_order_share=0.4, own_order_unusual=True)
    other = result("b", 0.5, own_order_share=0.5, own_order_unusual=False)
    assert "89.0%, within what random orders give" in words(usual, other)
    assert "40.0%, below the range that holds 99%" in words(unusual, other)
    assert "In that order b does best, with 50.0%" in words(unusual, other)
    assert "below each of the 10 random orders" in words(replace(unusual, orders=10))


def test_over_several_instances_only_rules_that_ran_on_all_compete():
    text = words(result("a", 0.8), result("a", 0.4, instance="hard"), result("partial", 0.99))
    assert text.startswith("Over 2 instances, a earned 60.0%")
    assert "60.0% of the best possible on average, and 40.0% on its worst one, hard n=400" in text
    assert "not running on the same instances: partial (99.0% on 1 of them)" in text


def on_two(*results):
    return words(*results, *(replace(each, instance="more") for each in results))


def test_rules_that_earn_the_same_are_all_named():
    a, b, c = result("a", 0.5, guarantee=4), result("b", 0.5, guarantee=4), result("c", 0.2)
    for say in (words, on_two):
        assert "a and b earned the same" in say(a, b) and "the most" not in say(a, b)
        assert "a and b tied for the most" in say(a, b, c)
    assert "a and b have the same guarantee" in words(a, b)
    assert "the most" not in words(a, replace(b, hindsight=True), c)


def test_over_several_instances_noise_and_hindsight_are_named():
    close = result("b", 0.899, batch_shares=list(0.899 - NOISE))
    text = on_two(result("a", 0.9), close, result("c", 0.5), result("seer", 0.95, hindsight=True))
    assert "a earned 90.0%" in text and "the most" not in text
    clear = on_two(result("a", 0.9), result("c", 0.5), result("seer", 0.95, hindsight=True))
    assert "a earned the most of the rules compared" in clear
    assert "cannot tell it apart from b." in text and "parameters: seer (95.0%)" in text


def test_rules_that_ran_on_different_instances_are_not_compared():
    text = words(result("a", 0.8), result("b", 0.4, instance="hard"))
    assert text.startswith("Over 1 of 2 instances, a earned 80.0%")


def test_a_rival_that_a_limit_kept_out_is_named():
    note = pair(algorithms.greedy(), True, [Instance(range(10), range(10), 9)], True).notes[0][0]
    assert f"in the notes: {note.split()[0]}." in words(result("a", 0.5, notes=[note]))


def test_a_declared_guarantee_is_no_promise():
    mine = result("mine", 0.6, guarantee=2, guarantee_declared=True)
    assert "declared guarantee of 50.0%" in words(mine) and "proven" not in words(mine)
    assert "a has a proven guarantee" in words(mine, result("a", 0.3, guarantee=4))
    for say in (words, on_two):
        text = say(replace(mine, guarantee=1.25))
        assert "contradicts the declared guarantee of 1.25" in text and "at least" not in text
        assert "it earned 60.0%, short of 80.0%" in text


def test_it_offers_guarded_unless_a_promise_for_this_n_was_named():
    limit = result("a", 0.3, guarantee=4, guarantee_condition="as n grows")
    own = result("guarded", 0.7, guarantee=6.0, guarantee_condition=AT_THIS_N)
    offer = "promise for this many offers: guarded earns on average no less than"
    limit, own = (replace(each, n=500) for each in (limit, own))
    assert f"{offer} 16.6%" in words(limit) and "run algorithm=guarded" in words(limit)
    assert f"{offer} 8.3%" in words(replace(limit, capacity=[5.0, 5.0]))
    assert f"{offer} 33.3%" in words(replace(limit, n=3))
    assert words(limit, own).endswith("not refereed. Here it earned 70.0%.")
    best = words(result("b", 0.9), own)
    assert "guarded has a guarantee: on average at least 16.6%" in best and "not refereed" in best
    assert offer not in best


def test_without_n_it_offers_no_rule_that_needs_n():
    text = advice([result("a", 0.5)], hide_n=True)
    assert "algorithm=pacer" in text and "guarded" not in text


def test_an_exact_worst_case_is_the_promise_for_this_n():
    exact = result("a", 0.5, guarantee=4, guarantee_condition="as n grows", worst_case_share=0.3)
    assert '"worst share" gives the promise' in words(exact) and "guarded" not in words(exact)
    sampled = words(replace(exact, worst_case_stderr=0.01))
    assert "gives the promise" not in sampled and "guarded" in sampled
