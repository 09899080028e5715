"""The rows of a table that are no items: its totals, and those that cannot be read."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from kspjax.errors import InputError
from kspjax.readers.cells import spelling, times
from kspjax.readers.options import ONE, Options
from kspjax.readers.table import totals
from kspjax.readers.table.columns import ACTUAL_WEIGHT
from kspjax.readers.table.tables import Body
from kspjax.readers.wording import quoted

_COARSE = 0.02  # A summary may be shown with fewer digits than its rows.
Fault = tuple[str, int, str]  # The role, its column and what is wrong.


def skip_totals(body: Body, numbers: np.ndarray, options: Options) -> list[int]:
    """Totals stand below or above what they sum, so the rows are scanned both ways."""
    if options.totals == "keep":
        return []
    rows, gaps = np.arange(len(numbers)), np.array(body.gaps)
    downward = totals.scan(rows, numbers, gaps, body.labels)
    seen = [at for at, is_sure in downward.items() if is_sure]
    verdicts = downward | totals.scan(np.delete(rows, seen)[::-1], numbers, gaps, body.labels)
    verdicts |= _statistics(body, numbers, np.delete(rows, list(verdicts)))
    verdicts |= _at_the_ends(body, numbers, np.delete(rows, list(verdicts)), options)
    if options.totals is None and (doubts := [at for at in verdicts if not verdicts[at]]):
        hint = options.hint("totals", "skip", "proven" if any(verdicts.values()) else "keep")
        label = body.labels.get(doubts[0], totals.Label()).text or "no label"
        where = f"{body.place(doubts[0])}, {quoted(label)} (rows in doubt: {len(doubts):,}),"
        raise InputError(f"{where} could be a row of totals or an item; set {hint}")
    found = sorted(at for at in verdicts if verdicts[at] or options.totals == "skip")
    body.skipped["of totals"] = [body.lines[at] for at in found]
    # A pipe cannot look ahead, but takes a bare label for a total unless it is told otherwise.
    foreseen = set(seen if options.totals == "proven" else downward)
    body.reading["total_lines"] = [body.lines[at] for at in found if at not in foreseen] or None
    return found


def _statistics(body: Body, numbers: np.ndarray, items: np.ndarray) -> dict[int, None]:
    """Last rows such as "Average" and "Max" are in doubt, if their weights bear the name out."""
    last = enumerate(body.last_rows, len(numbers) - len(body.last_rows))
    named = [at for at, row in last if at in items and totals.is_statistic(row)]
    if not named or not (above := np.nan_to_num(numbers[items[items < named[0]], 1])).size:
        return {}
    figures = [above.mean(), np.median(above), above.min(), above.max()]
    return {at: None for at in named if np.isclose(numbers[at, 1], figures, rtol=_COARSE).any()}


def _at_the_ends(
    body: Body, numbers: np.ndarray, items: np.ndarray, options: Options
) -> Iterator[tuple[int, bool | None]]:
    """Verdicts on the first and last of the items and on what follows, where less proof will do."""
    last, heaviest = items.max(initial=-1), np.nan_to_num(numbers[items, 1]).max(initial=0)
    whole = np.nansum(numbers[items], axis=0)
    for at, (kind, text) in body.labels.items():
        if kind == totals.BARE and at > last and (numbers[at, 1] >= heaviest or ":" in text):
            is_half = totals.sums_matched(2 * numbers[at], whole) == 2
            if is_half and len(items) == len(numbers) - 1:
                advice = "so some are subtotals, as in a pivot table; remove them"
                raise InputError(f"the rows sum to twice the total on {body.place(at)}, {advice}")
            yield at, True
    for at in items[[0, -1]].tolist() if len(items) > 2 else []:
        sums = whole - np.nan_to_num(numbers[at])
        is_nameless = any(body.texts(column, [at]) == [""] for column in body.columns.ids[:1])
        is_sum = totals.sums_matched(numbers[at], sums) == 2
        if not totals.sums_matched(numbers[at, 1:], sums[1:]):
            if is_nameless and np.allclose(numbers[at], sums, rtol=_COARSE):
                yield at, None
        elif is_nameless or (is_sum and options.totals == "skip"):
            yield at, True
        elif np.isnan(numbers[at, 0]):  # Exports leave the sum of unlike results blank.
            yield at, None
        elif is_sum:
            advice = f"and was read as an item; {options.hint('totals', 'skip')} leaves it out"
            body.table.notes.append(f"{body.place(at)} is the sum of the other rows, {advice}")


def skip_bad_rows(
    body: Body, faults: list[dict[int, str]], is_item: np.ndarray, options: Options
) -> list[int]:
    """`faults` has those of each of the columns' roles."""
    bad, roles = defaultdict[Fault, list[int]](list), body.columns.roles
    for at in sorted(at for at in set(body.overlong).union(*faults) if is_item[at]):
        if at in body.overlong:
            bad["row", 0, "too long"].append(at)
        elif (first := options.objection([each.get(at) for each in faults])) is not None:
            bad[*roles[first], faults[first][at]].append(at)
    skipped = []
    for role, position, kind in list(bad):
        if (role, kind) == (ACTUAL_WEIGHT, "missing"):
            raise _unknown_weights(body, position, bad[role, position, kind], options)
        if options.bad_rows == "skip" and kind not in spelling.NEVER_SKIPPED:
            reason = "with too many cells" if role == "row" else f"whose {role} is {kind}"
            skipped += (rows := bad.pop((role, position, kind)))
            body.skipped[reason] += [body.lines[at] for at in rows]
    if bad:
        raise _refusal(body, bad, int(is_item.sum()), options)
    return skipped


def _unknown_weights(body: Body, position: int, rows: list[int], options: Options) -> InputError:
    """To skip them would leave just the offers that the log's own rule took."""
    return InputError(
        f"{body.place(rows[0])}, {body.columns.label(position)}: the actual weight is missing, in "
        f"{len(rows):,} row(s) in all. A log often lacks it for the offers that were passed, but "
        "another rule may take those, and the optimum needs them all, so they are never skipped. "
        f"Fill them in, for example with the estimates, or leave {options.prefix}actual_weight out"
    )


def _refusal(body: Body, bad: dict[Fault, list[int]], count: int, options: Options) -> InputError:
    """The first fault that no option mends, or else the first of all with every option needed."""
    remedies = {(role, at, kind): options.remedy(role, kind) for role, at, kind in bad}
    to_skip = [fault for fault, remedy in remedies.items() if "bad_rows" in remedy]
    if 2 * sum(len(bad[fault]) for fault in to_skip) > count:
        remedies |= dict.fromkeys(to_skip, "")
    role, position, kind = first = min(remedies, key=lambda fault: bool(remedies[fault]))
    at = bad[first][0]
    if role == "row":
        problem = f"{body.place(at)} has {body.overlong[at]} cells, not {body.width}"
    else:
        cell = body.cells[position][at]
        reason = times.fault(cell, options) if role == "time" else kind
        is_vertex = role == "endpoint"
        complaint = (
            "the vertex is missing" if is_vertex else spelling.complaint(cell, reason, options)
        )
        problem = f"{body.place(at)}, {body.columns.label(position)}: {complaint}"
    advice = f"bad rows: {sum(map(len, bad.values())):,} of {count:,}"
    if all(remedies.values()):
        advice += f"; mend them, or set {', and '.join(dict.fromkeys(remedies.values()))}"
    elif kind not in spelling.NEVER_SKIPPED:
        advice += "; mend them, or check the choice of header, delimiter and columns"
    if role.startswith("feature") and kind == "not a number":
        name = role.removeprefix("feature ")
        advice += f"; if it is a category, set {options.prefix}categories=[{name}]"
    elif position == 0 and role in ("value", "weight") and not all(remedies.values()):
        advice += f"; to give every row a 1, set {options.hint(role, ONE)}"
    return InputError(f"{problem}; {advice} ({body.columns.note(None)})")
