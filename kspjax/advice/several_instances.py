"""Which rule earned the most over several instances."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import fmean

from kspjax.advice.wording import is_ahead, is_same, names
from kspjax.results import Result
from kspjax.results.labels import instance_label
from kspjax.results.pooling import pooled
from kspjax.results.result import paired_difference
from kspjax.support.terminal import listed, percent

_ByInstance = dict[str, Result]  # one rule's results


def across_instances(results: Sequence[Result]) -> Iterator[str]:
    count = len({result.instance for result in results})
    by_rule: dict[str, _ByInstance] = defaultdict(dict)
    for result in results:
        by_rule[result.algorithm][result.instance] = result
    rules = list(by_rule.values())
    usable = [own for own in rules if not _worst(own).hindsight] or rules
    # A rule that applies to only some of the instances has a mean that cannot be compared.
    best = max(usable, key=lambda own: (len(own), _mean(own)))
    compared = [own for own in usable if own.keys() == best.keys()]
    left_out = [own for own in rules if own not in compared]
    equal = [own for own in compared if is_same(_mean(own), _mean(best))]
    behind = [own for own in compared if own not in equal]
    close = [own for own in behind if _is_within_noise(best, own)]
    unsure = [own for own in behind if own not in close and _may_lead_elsewhere(own, best)]

    if behind and not close and not unsure:
        verb = "tied for the most" if len(equal) > 1 else "earned the most"
        verb += " of the rules compared:" if left_out else ":"
    else:
        verb = "earned the same:" if len(equal) > 1 else "earned"
    scope = f"{count:,}" if len(best) == count else f"{len(best):,} of {count:,}"
    worst = _worst(best)
    is_solved = all(result.opt == result.opt_upper for result in best.values())
    target = "the best possible" if is_solved else "the best packing found"
    lowest = f". {worst.algorithm} earned" if len(equal) > 1 else ", and"
    yield (
        f"Over {scope} instances, {names([_worst(own) for own in equal])} {verb} "
        f"{percent(_mean(best))} of {target} on average{lowest} {percent(worst.share)} on its "
        f"worst one, {instance_label(worst)}."
    )
    if close:
        yield f"These orders cannot tell it apart from {names(list(map(_worst, close)))}."
    if unsure:
        rivals = names(list(map(_worst, unsure)))
        yield f"On other instances of the same kind, {rivals} may earn as much."
    if worst.hindsight:
        yield "Its parameters were read off these very offers, so it may earn less on new ones."
    if seers := [own for own in left_out if own not in usable]:
        yield f"Left out, since hindsight set the parameters: {_with_means(seers, count)}."
    if partial := [own for own in left_out if own in usable]:
        yield f"Left out for not running on the same instances: {_with_means(partial, count)}."


def _mean(own: _ByInstance) -> float:
    return fmean(result.share for result in own.values())


def _worst(own: _ByInstance) -> Result:
    return min(own.values(), key=lambda result: result.share)


def _is_within_noise(best: _ByInstance, other: _ByInstance) -> bool:
    pairs = [(result, other[instance]) for instance, result in best.items()]
    is_one_run = len({len(result.batch_shares) for result in best.values()}) == 1
    if is_one_run and all(first.shares_orders_with(second) for first, second in pairs):
        return paired_difference(pairs).low <= 0
    return fmean(first.share_low - second.share_high for first, second in pairs) <= 0


def _may_lead_elsewhere(other: _ByInstance, best: _ByInstance) -> bool:
    """A batch stands for its family, so a lead must outlast the luck of the instances."""
    theirs, ours = (pooled([own[instance] for instance in best]) for own in (other, best))
    return not all(map(is_ahead, ours, theirs))


def _with_means(rules: list[_ByInstance], count: int) -> str:
    def described(own: _ByInstance) -> str:
        where = "" if len(own) == count else f" on {len(own):,} of them"
        return f"{_worst(own).algorithm} ({percent(_mean(own))}{where})"

    return listed(map(described, rules))
