"""A backtest in plain words."""

from collections.abc import Iterator

from kspjax.advice.wording import is_same
from kspjax.results.backtests import RAN_OUT, Backtest, Total
from kspjax.support.terminal import listed, paragraph, percent

_FEW_PERIODS = 8


def backtest_advice(backtest: Backtest) -> str:
    best = backtest.totals[0]
    if not best.opt:
        return "No offer of any value fits the budget, so every rule earns nothing."
    sentences = [*_standing(backtest), _course(best, backtest)]
    if best.overflow_rate:
        sentences.append(
            f"Actual weights overflowed its budget in {percent(best.overflow_rate)} of the periods."
        )
    if backtest.count < _FEW_PERIODS:
        sentences.append(f"{backtest.count} period(s) are few to judge by.")
    sentences.append("A backtest is no guarantee for the periods to come.")
    return paragraph(" ".join(sentences))


def _standing(backtest: Backtest) -> Iterator[str]:
    best = backtest.totals[0]
    level = [each.algorithm for each in backtest.totals if is_same(each.value, best.value)]
    others = backtest.totals[len(level) :]
    close = [each.algorithm for each in others if each.behind_low <= 0]
    is_top = others and not close
    known = "all periods' offers" if backtest.carries_over else "each period's offers"
    known += "" if best.overflow_rate is None else " and their actual weights"
    yield (
        f"{listed(level)} earned {'the most, ' if is_top else ''}{percent(best.share)} of what "
        f"could have been earned by knowing {known} beforehand."
    )
    if close:
        yield f"These periods cannot tell {best.algorithm} from {listed(close)}."
    elif others:
        second = others[0]
        yield (
            f"The next, {second.algorithm}, is {100 * second.behind:.1f} points behind (95% "
            f"interval {100 * second.behind_low:.1f} to {100 * second.behind_high:.1f})."
        )


def _course(total: Total, backtest: Backtest) -> str:
    worst = f"In its worst period, {total.worst_period}, {total.algorithm} earned "
    worst += (
        percent(total.worst_share) + " of what the best plan did" * backtest.carries_over + ". "
    )
    if total.ran_out is None:
        usual = f"It mostly had budget left at the end, and spent {total.spent:.0%} on average."
    else:
        usual = (
            f"It had typically spent {RAN_OUT:.0%} of the budget {total.ran_out:.0%} of the way in."
        )
    return worst + usual if backtest.count > 1 else usual
