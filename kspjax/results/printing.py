"""Results as tables for the terminal."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence

from kspjax.results.labels import (
    algorithm_label,
    guarantee_marks,
    instance_label,
    marked_name,
    shown_guarantee,
)
from kspjax.results.result import Result
from kspjax.support.terminal import number, paragraph, ratio, rounded, share_decimals, table

MAX_INSTANCES_SHOWN = 8
MAX_NOTES_SHOWN = 20


def results_table(results: Sequence[Result]) -> str:
    by_instance = defaultdict(list)
    for result in results:
        by_instance[result.instance].append(result)
    if all(result.draws is not None for result in results):
        return "\n\n".join(map(_pooled, by_instance.values()))
    if len(by_instance) > MAX_INSTANCES_SHOWN:
        return _across_instances(results, len(by_instance))
    return "\n\n".join(map(_one_instance, by_instance.values()))


def overview(results: Sequence[Result]) -> str:
    """Instances of a few generators with the same settings, side by side to fit on one screen.

    Rules that ran on the same instances share a table.
    """
    by_algorithm, by_generators = defaultdict(list), defaultdict(list)
    for result in results:
        by_algorithm[result.algorithm].append(result)
    for own in sorted(by_algorithm.values(), key=lambda own: -sum(r.share for r in own)):
        by_generators[tuple(result.instance.partition(" ")[0] for result in own)].append(own)
    tables = [
        table(("algorithm", *generators, "ratio", "guarantee"), list(map(_overview_row, rules)))
        for generators, rules in sorted(by_generators.items(), key=lambda each: -len(each[0]))
    ]
    lines = [
        _overview_title(results),
        "\n\nThese rules apply to fewer of the instances:\n".join(tables),
        "ratio: the optimum over the mean value taken, on the rule's worst instance here",
        *_about_guarantees([_least_promising(own) for own in by_algorithm.values()]),
    ]
    return "\n".join(lines + _notes(results))


def _overview_title(results: Sequence[Result]) -> str:
    first, counts = results[0], _span([result.orders for result in results])
    orders = f"all {counts} orders" if first.exact else f"{counts} random orders"
    intervals = "" if all(map(_is_point, results)) else ", with 95% intervals"
    settings = instance_label(first).partition(" ")[2]
    return paragraph(f"Share of the optimum earned in {orders} at {settings}{intervals}:")


def _overview_row(own: list[Result]) -> tuple[str, ...]:
    def cell(result: Result) -> str:
        if _is_point(result):
            return _shares(result)[0]
        reach = max(result.share - result.share_low, result.share_high - result.share)
        decimals = share_decimals(result.share)
        reach = math.ceil(reach * 10**decimals) / 10**decimals  # so that it never shows as 0
        return f"{result.share:.{decimals}f}+-{reach:.{decimals}f}"

    worst, guarantee = _worst(own), _guarantee(_least_promising(own))
    return algorithm_label(worst), *map(cell, own), ratio(worst.ratio), guarantee


def _least_promising(results: Sequence[Result]) -> Result:
    """A guarantee can depend on the instance, and one cell stands for them all."""
    return max(results, key=lambda result: (result.guarantee_unmet, result.guarantee or math.inf))


def _worst(results: Sequence[Result]) -> Result:
    return min(results, key=lambda result: result.share)


def _is_point(result: Result) -> bool:
    return result.exact and result.opt == result.opt_upper


def _one_instance(results: list[Result]) -> str:
    first = results[0]
    opt = f"OPT = {number(first.opt)}"
    if first.opt < first.opt_upper:
        opt = f"OPT in [{number(first.opt)}, {number(first.opt_upper)}] (not solved)"
    counts = _span([result.orders for result in results])
    orders = f"all {counts} orders" if first.exact else f"{counts} orders"
    capacities = first.capacity if isinstance(first.capacity, list) else [first.capacity]
    capacity = (
        " / ".join(map(number, capacities))
        if len(capacities) <= 5
        else f"in {len(capacities)} budgets"
    )
    constraint = f"capacity {capacity}"
    if first.matroid is not None:
        constraint = f"{first.matroid} matroid of rank {capacity}"
    title = f"{marked_name(first)}: n = {first.n:,}, {constraint}, {opt}, {orders}"
    header = (
        "algorithm",
        "mean value",
        "stderr",
        "share",
        "95% interval",
        "ratio",
        "95% interval",
    )
    rows = [_row(result) for result in sorted(results, key=lambda result: -result.share)]
    width = len(rows[0]) - all(result.worst_case_share is None for result in results)
    lines = [title, table((*header, "guarantee", "worst share")[:width], [r[:width] for r in rows])]
    lines += _about_guarantees(results)
    if width == len(rows[0]):
        lines.append("worst share: over all values at this n and k, for rules that see only ranks")
    if any(result.least_probability is not None for result in results):
        lines.append(_least_probabilities(results))
    lines += _overflows(results)
    if len(results) == 1 and first.branches:
        lines.append(_branches(first))
    return "\n".join(lines + _notes(results))


def _least_probabilities(results: list[Result]) -> str:
    rows = [
        (
            r.algorithm,
            f"{r.least_probability:.4f}",
            "exact" if r.exact else f"{r.least_probability_low:.4f}-{r.least_probability_high:.4f}",
        )
        for r in sorted(results, key=lambda result: -(result.least_probability or 0))
    ]
    meaning = "least probability: of taking an optimal item, for the item that is taken least often"
    return "\n".join(["", table(("algorithm", "least probability", "95% interval"), rows), meaning])


def _overflows(results: Sequence[Result], names_instances: bool = False) -> list[str]:
    rows = [
        (
            r.algorithm,
            *[instance_label(r)] * names_instances,
            f"{r.overflow_probability:.4f}",
            "exact" if r.exact else f"{r.overflow_low:.4f}-{r.overflow_high:.4f}",
            rounded(r.mean_overflow or 0, 4) if r.overflow_probability else "-",
        )
        for r in sorted(results, key=lambda result: -result.share)
        if r.overflow_probability is not None
    ]
    names = "algorithm", *["instance that overflows most often"] * names_instances
    header = *names, "overflows", "95% interval", "mean overflow"
    meaning = "overflows: the part of the runs; mean overflow: in those, as a part of the capacity"
    return ["", table(header, rows, text_columns=len(names)), meaning] if rows else []


def _pooled(results: list[Result]) -> str:
    first = max(results, key=lambda result: result.draws or 0)
    target = "OPT" if first.opt == first.opt_upper else "bound on OPT"
    title = f"{marked_name(first)}: n = {first.n:,}, mean {target} = {rounded(first.opt_upper, 6)}"
    if first.draws == first.orders:
        title += f", {_span([result.orders for result in results])} draws"
    header = "algorithm", "share", "95% interval", "ratio", "regret", "best item", "guarantee"
    rows = [
        (
            algorithm_label(r),
            *_shares(r),
            ratio(r.ratio),
            _with_reach(r.regret, r.regret_low, r.regret_high, lambda x: rounded(x, 4)),
            _with_reach(
                r.best_item_probability, r.best_item_low, r.best_item_high, "{:.4f}".format
            ),
            _guarantee(r),
        )
        for r in sorted(results, key=lambda result: -result.share)
    ]
    lines = [title, table(header, rows)]
    best = "the mean part taken of it" if first.fractional else "the probability of taking it"
    lines.append(f"share: E[value] / E[{target}]; best item: {best}")
    lines += _about_guarantees(results)
    lines += _overflows(results)
    if len(results) == 1 and first.branches:
        lines.append(_branches(first))
    return "\n".join(lines + _notes(results))


def _span(counts: list[int]) -> str:
    return " to ".join(dict.fromkeys(f"{pick(counts):,}" for pick in (min, max)))


def _with_reach(
    mean: float | None, low: float | None, high: float | None, shown: Callable[[float], str]
) -> str:
    if mean is None or low is None or high is None:
        return "-"
    return f"{shown(mean)}+-{rounded(max(mean - low, high - mean), 2)}"


def _about_guarantees(results: Sequence[Result]) -> list[str]:
    meanings = {
        False: "guarantee: a proven bound on the ratio",
        True: "declared: a bound on the ratio that the rule's author claims",
    }
    lines = []
    for is_declared, meaning in meanings.items():
        own = [
            r for r in results if r.guarantee is not None and r.guarantee_declared == is_declared
        ]
        if own:
            conditions = "; ".join(_conditions(own))
            text = f"{meaning} ({conditions})" if conditions else meaning
            lines.append(paragraph(text, indent=" " * 6))
    return lines


def _conditions(results: Sequence[Result]) -> list[str]:
    """The most common one, and then each other with the rules that have it."""
    holders = defaultdict(list)
    for result in results:
        holders[result.guarantee_condition].append(result.algorithm)
    usual = max(holders, key=lambda condition: len(holders[condition]))
    is_shared = len(holders[usual]) > 1 or len(holders) == 1
    if is_shared:
        del holders[usual]
    others = [f"for {', '.join(names)}: {own or 'always'}" for own, names in holders.items()]
    return [usual, *others] if usual and is_shared else others


def _shares(result: Result) -> tuple[str, str]:
    """The share and its interval."""
    shown = f"{{:.{share_decimals(result.share)}f}}".format
    return shown(result.share), f"{shown(result.share_low)}-{shown(result.share_high)}"


def _guarantee(result: Result) -> str:
    if result.guarantee is None:
        return "-"
    marks = ", ".join(guarantee_marks(result))
    return f"{shown_guarantee(result)} ({marks})" if marks else shown_guarantee(result)


def _row(result: Result) -> tuple[str, ...]:
    is_point = _is_point(result)
    share, interval = _shares(result)
    return (
        result.algorithm,
        rounded(result.mean_value, 6),
        rounded(result.stderr, 3),
        share,
        "exact" if is_point else interval,
        ratio(result.ratio),
        "exact" if is_point else f"{ratio(result.ratio_low)}-{ratio(result.ratio_high)}",
        _guarantee(result),
        _worst_case(result),
    )


def _worst_case(result: Result) -> str:
    if result.worst_case_share is None:
        return "-"
    reach = 1.96 * (result.worst_case_stderr or 0)
    return f"{result.worst_case_share:.4f}" + f"+-{reach:.4f}" * bool(reach)


def _branches(result: Result) -> str:
    rows = [
        (name, f"{branch['probability']:.3f}", rounded(branch["mean_value"], 6))
        for name, branch in result.branches.items()
    ]
    return "\n" + table(("branch", "probability", "mean value"), rows)


def _across_instances(results: Sequence[Result], count: int) -> str:
    by_algorithm = defaultdict(list)
    for result in results:
        by_algorithm[result.algorithm].append(result)
    rows = []
    for name, own in by_algorithm.items():
        worst = _worst(own)
        mean = sum(result.share for result in own) / len(own)
        rows.append((name, instance_label(worst), len(own), f"{mean:.4f}", *_shares(worst)))
    header = "algorithm", "worst instance", "instances", "mean share", "worst share", "95% interval"
    unsolved = len({result.instance for result in results if result.opt < result.opt_upper})
    title = f"{count:,} instances" + f", {unsolved:,} with OPT only bracketed" * bool(unsolved)
    rows.sort(key=lambda row: row[3], reverse=True)
    notes = _notes(sorted(results, key=lambda result: not result.guarantee_unmet))
    if (more := len(notes) - MAX_NOTES_SHOWN) > 0:
        notes[MAX_NOTES_SHOWN:] = [f"and {more:,} more in the results' notes"]
    fullest = [
        max(own, key=lambda r: -1 if r.overflow_probability is None else r.overflow_probability)
        for own in by_algorithm.values()
    ]
    overflows = _overflows(fullest, names_instances=True)
    return "\n".join([title, table(header, rows, text_columns=2), *overflows, *notes])


def _notes(results: Sequence[Result]) -> list[str]:
    notes = dict.fromkeys(note for result in results for note in result.notes)
    return [paragraph(f"note: {note}", indent=" " * 6) for note in notes]
