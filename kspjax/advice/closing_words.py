"""What to make of an evaluation."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import fmean

from kspjax.results import Result
from kspjax.support.terminal import paragraph

_FEW_OFFERS = 20
_ORDERS_FOR_TAILS = 200  # with fewer, the usual range is that of all the orders seen


def recommended(results: Sequence[Result]) -> Result:
    """The rule that earned the most on one instance."""
    return max(_usable(results), key=lambda result: result.share)


def advice(results: Sequence[Result]) -> str:
    if len({result.instance for result in results}) > 1:
        return paragraph(_across_instances(results))
    best = recommended(results)
    if best.opt_upper == 0:
        return "Nothing of any value fits the capacity, so every rule earns the same: nothing."
    parts = _earnings(best, results), _own_order(best, results), _guarantee(results)
    return "\n".join(filter(None, (paragraph(" ".join(sentences)) for sentences in parts)))


def _usable(results: Sequence[Result]) -> Sequence[Result]:
    """Those that could have been run on the day, if there are any."""
    return [result for result in results if not result.hindsight] or results


def _names(results: Sequence[Result]) -> str:
    *first, last = (result.algorithm for result in results)
    return f"{', '.join(first)} and {last}" if first else last


def _amount(value: float) -> str:
    return f"{value:,.0f}" if 1e5 <= value < 1e15 else f"{value:,.6g}"


def _earnings(best: Result, results: Sequence[Result]) -> Iterator[str]:
    others = [result for result in results if result is not best]
    ahead = [result for result in others if result.share > best.share]
    verb = "earned the most:" if others and not ahead else "earned"
    target = "the best possible" if best.opt == best.opt_upper else "the best packing found"
    yield (
        f"{best.algorithm} {verb} {_amount(best.mean_value)} on average, which is {best.share:.1%} "
        f"of {target} with all offers known in advance ({_amount(best.opt)})."
    )
    yield f"On a bad day (the 5th percentile) it earns {best.share_p5:.1%}."
    yield f"It leaves {best.unspent:.1%} of the budget unspent."
    if tied := [r for r in others if r.share <= best.share and best.minus(r).low <= 0]:
        yield f"These orders cannot tell it apart from {_names(tied)}."
    if ahead:
        yield f"Only {_names(ahead)} earned more, with parameters read off these very offers."
    if best.n < _FEW_OFFERS:
        yield f"So few offers ({best.n}) say little about how a rule will do on others."
    if best.hindsight:
        yield "Its parameters were read off these very offers, so it may earn less on new ones."


def _own_order(best: Result, results: Sequence[Result]) -> Iterator[str]:
    if best.own_order_share is None:
        return
    start = f"In the file's own order it earns {best.own_order_share:.1%}"
    side = "below" if best.own_order_share < best.share else "above"
    if best.own_order_unusual is None:
        yield f"{start}."
    elif not best.own_order_unusual:
        yield f"{start}, within what random orders give."
        if unusual := [result for result in results if result.own_order_unusual]:
            yield f"For {_names(unusual)} that order lies outside what they give."
    elif best.orders < _ORDERS_FOR_TAILS:
        yield f"{start}, {side} each of the {best.orders} random orders."
        yield "More orders would show whether that is chance."
    else:
        yield f"{start}, {side} the range that holds 99% of random orders."
        yield "Your offers do not seem to come in random order, so the averages and guarantees"
        yield "may not carry over."
    leader = max(_usable(results), key=lambda result: result.own_order_share or 0)
    if best.own_order_unusual and (leader.own_order_share or 0) > best.own_order_share:
        yield f"In that order {leader.algorithm} does best, with {leader.own_order_share:.1%}."


def _guarantee(results: Sequence[Result]) -> Iterator[str]:
    proven = [(result.guarantee, result) for result in results if result.guarantee is not None]
    if not proven:
        yield "No guarantee holds for what was run here."
        return
    ratio, safest = min(proven, key=lambda pair: pair[0])
    is_limit = safest.guarantee_condition == "as n grows"
    condition = "" if is_limit else safest.guarantee_condition
    yield (
        f"{safest.algorithm} has {'the best' if len(proven) > 1 else 'a'} guarantee: on average at "
        f"least {1 / ratio:.1%} of the best possible, whatever the offers, if they come in random "
        f"order{f' ({condition})' if condition else ''}."
    )
    if is_limit:
        yield "That bound is proven as the number of offers grows large, so it is not a promise"
        yield f"for these {safest.n:,}."
    if len(results) > 1:
        yield f"Here it earned {safest.share:.1%}."


def _across_instances(results: Sequence[Result]) -> str:
    count, by_rule = len({result.instance for result in results}), defaultdict(list)
    for result in _usable(results):
        by_rule[result.algorithm].append(result)
    # A rule that applies to only some of the instances has a mean that cannot be compared.
    best = max(by_rule.values(), key=lambda own: (len(own), fmean(r.share for r in own)))
    worst = min(best, key=lambda result: result.share)
    verb = "earned the most of the rules that ran on all:" if len(by_rule) > 1 else "earned"
    return (
        f"Over {count:,} instances, {worst.algorithm} {verb} {fmean(r.share for r in best):.1%} of "
        f"the best possible on average, and {worst.share:.1%} on its worst one, {worst.instance}."
    )
