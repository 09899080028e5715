"""What to make of an evaluation."""

from collections.abc import Iterator, Sequence

from kspjax.advice.guarantees import about_a_promise, about_guarantees, unmet_guarantees
from kspjax.advice.several_instances import across_instances
from kspjax.advice.wording import amount, is_ahead, is_same, names, not_run
from kspjax.results import Result
from kspjax.support.terminal import paragraph, percent

_FEW_OFFERS = 20
_ORDERS_FOR_TAILS = 200  # with fewer, the usual range is that of all the orders seen


def recommended(results: Sequence[Result]) -> Result:
    """The rule that earned the most on one instance."""
    return max(_usable(results), key=lambda result: result.share)


def advice(results: Sequence[Result], hide_n: bool = False) -> str:
    best = recommended(results)
    if len({result.instance for result in results}) > 1:
        parts = [across_instances(results), not_run(results)]
    elif best.opt_upper == 0:
        return "Nothing of any value fits the capacity, so every rule earns the same: nothing."
    else:
        parts = [_earnings(best, results), not_run(results), _own_order(best, results)]
        parts.append(about_guarantees(results))
    parts += [
        unmet_guarantees(results),
        _without_n(results) if hide_n else about_a_promise(results),
    ]
    return "\n".join(filter(None, (paragraph(" ".join(sentences)) for sentences in parts)))


def _without_n(results: Sequence[Result]) -> Iterator[str]:
    """In place of a promise, since `guarded` needs n."""
    if not any(result.matroid or result.algorithm == "pacer" for result in results):
        yield "pacer needs no n. To see what it earns here, run algorithm=pacer."


def _usable(results: Sequence[Result]) -> Sequence[Result]:
    """Those that could have been run on the day, if there are any."""
    return [result for result in results if not result.hindsight] or results


def _earnings(best: Result, results: Sequence[Result]) -> Iterator[str]:
    others = [result for result in results if result is not best]
    equal = [r for r in others if is_same(r.share, best.share) and r.hindsight == best.hindsight]
    others = [result for result in others if result not in equal]
    ahead = [r for r in others if not is_same(r.share, best.share) and is_ahead(r, best)]
    behind = [r for r in others if not is_same(r.share, best.share) and is_ahead(best, r)]
    close = [r for r in others if r not in ahead and r not in behind]
    is_top = bool(behind) and not ahead and not close
    if equal:
        verb = "tied for the most:" if is_top else "earned the same:"
    else:
        verb = "earned the most:" if is_top else "earned"
    target = "the best possible" if best.opt == best.opt_upper else "the best packing found"
    yield (
        f"{names([best, *equal])} {verb} {amount(best.mean_value)} on average, which is "
        f"{percent(best.share)} of {target} with all offers known in advance ({amount(best.opt)})."
    )
    who = best.algorithm if equal else "it"
    yield f"On a bad day (the 5th percentile) {who} earns {percent(best.share_p5)}."
    left = "budget unspent" if best.matroid is None else "rank unused"
    yield f"It leaves {best.unspent:.1%} of the {left}."
    if best.overflow_probability:
        yield (
            f"In {percent(best.overflow_probability)} of the runs an actual weight overflows the "
            f"budget, and then by {best.mean_overflow:.1%} of it on average."
        )
    if close:
        yield f"These orders cannot tell it apart from {names(close, marked=True)}."
    if ahead:
        yield f"Only {names(ahead)} earned more, with parameters read off these very offers."
    if best.n < _FEW_OFFERS:
        yield f"So few offers ({best.n}) say little about how a rule will do on others."
    if best.hindsight:
        yield "Its parameters were read off these very offers, so it may earn less on new ones."


def _own_order(best: Result, results: Sequence[Result]) -> Iterator[str]:
    if best.own_order_share is None:
        return
    start = f"In the file's own order it earns {percent(best.own_order_share)}"
    side = "below" if best.own_order_share < best.share else "above"
    if best.own_order_unusual is None:
        yield f"{start}."
    elif not best.own_order_unusual:
        yield f"{start}, within what random orders give."
        if unusual := [result for result in results if result.own_order_unusual]:
            yield f"For {names(unusual)} that order lies outside what they give."
    elif best.orders < _ORDERS_FOR_TAILS:
        yield f"{start}, {side} each of the {best.orders} random orders."
        yield "More orders would show whether that is chance."
    else:
        yield f"{start}, {side} the range that holds 99% of random orders."
        yield "Your offers do not seem to come in random order, so the averages and guarantees"
        yield "may not carry over."
    top = max(result.own_order_share or 0 for result in _usable(results))
    if best.own_order_unusual and not is_same(top, best.own_order_share):
        leaders = [r for r in _usable(results) if is_same(r.own_order_share or 0, top)]
        verb = "do best" if len(leaders) > 1 else "does best"
        if any((result.own_order_share or 0) > top for result in results):
            verb += " of the rules without hindsight"
        yield f"In that order {names(leaders)} {verb}, with {percent(top)}."
