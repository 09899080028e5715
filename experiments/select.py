"""Answer offers from standard input, one line each: take, pass, a part or error, or JSON."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np

from kspjax import InputError, Selector
from kspjax.command.job import Job
from kspjax.core.stored_algorithm import plain
from kspjax.data.periods import Period
from kspjax.instances import Instance, read_instances
from kspjax.live.calls import reply_to
from kspjax.live.piped import PipedSelector
from kspjax.live.schedule import one_table
from kspjax.readers.cells.capacities import amount
from kspjax.readers.cells.times import TimeReader
from kspjax.readers.offers import OfferReader, counted_feature
from kspjax.readers.options import Options, as_list
from kspjax.readers.pipe import MAX_LINE, Offer, lines_of, read_offers
from kspjax.support.notes import log_note
from kspjax.support.options import defaults_of, refuse_idle
from kspjax.support.terminal import number

from .answers import as_text

# How a stream's lines are read, and not a table's.
_FOR_TEXT_ALONE = "as_file", "row_names", "total_lines"
_ABOUT_TIMES = "time_unit", "date_order"  # they hold for a table and for requests


def run(job: Job) -> None:
    if job.sweep is not None:
        raise InputError(
            "experiment=select answers one stream, so it takes no -m; to sweep the decisions on a "
            "file, use instance=file own_order=true"
        )
    protocols = {"text": _answers, "jsonl": _replies}
    if (protocol := str(job.config["protocol"])) not in protocols:
        raise InputError(f"protocol is text or jsonl, not {protocol!r}")
    output = sys.stdout
    with redirect_stdout(sys.stderr):  # whatever else is printed, by a user's rule too
        for answer in protocols[protocol](job):
            print(answer, file=output, flush=True)


def _answers(job: Job) -> Iterator[str]:
    offers = read_offers(sys.stdin.buffer, **job.arguments_for(read_offers))
    offers.reader.capacities = as_list(job.config["capacity"])
    _check_columns(job, offers.reader)
    selector, refused = _selector(job, offers.reader), 0
    is_timed = _is_timed(job)
    for offer in offers:
        try:
            selector.learn(offers.reader)
            yield _answer(selector, offer, is_timed)
        except InputError as error:
            refused += 1
            print(f"kspjax: {error}")
            yield "error"
    _finish(selector, refused)


def _replies(job: Job) -> Iterator[str]:
    _check_no_columns(job)
    selector, refused = _selector(job, None), 0
    clock, about_times = None, {key: job.config[key] for key in _ABOUT_TIMES}
    if any(about_times.values()):
        clock = TimeReader(Options(zone=job.config["zone"], **about_times))
    for line in lines_of(sys.stdin.buffer, Options()):
        if len(line) > MAX_LINE:
            reply = {"error": f"the line is above the limit of {MAX_LINE:,} characters"}
        elif line.strip():
            reply = reply_to(selector, line, clock)
        else:
            continue
        refused += "error" in reply
        yield json.dumps(reply)
    _finish(selector, refused)


def _finish(selector: Selector, refused: int) -> None:
    print(_summary(selector))
    if refused:
        raise InputError(f"{refused:,} line(s) were refused, and did not count as offers")


def _check_no_columns(job: Job) -> None:
    """Requests have fixed keys, so the keys about columns can only describe a table."""
    given, defaults = job.arguments_for(read_offers), defaults_of(read_offers)
    for key in "zone", *(_ABOUT_TIMES if _is_timed(job) else ()):
        del given[key]
    if job.config["history"] is not None or job.config["announced"] is not None:
        given = {key: given[key] for key in _FOR_TEXT_ALONE}
    refuse_idle(defaults, "with protocol=jsonl each request has keys of its own", **given)


def _is_timed(job: Job) -> bool:
    period = job.config["period"]
    return period is not None and not Period.parse(period).rows


def _check_columns(job: Job, reader: OfferReader) -> None:
    """Each of these mistakes would otherwise show only as an error on every line."""
    config, options = job.config, reader.options
    if _is_timed(job) and config["time"] is None:
        raise InputError(f"period={config['period']} needs the offers' times: add time=COLUMN")
    if config["time"] is not None and not _is_timed(job):
        log_note("the times start no new budget, since there is no period such as period=1d")
    if len(reader.budgets) != len(_capacity(job)):
        raise InputError(
            f"weight and counted make {len(reader.budgets)} budget(s), so capacity needs as many "
            f"numbers, and has {len(_capacity(job))}"
        )
    if not options.features and (kinds := [each for each in options.counted if each != "items"]):
        name = str(kinds[0]).partition("=")[0]
        raise InputError(f"counted has {kinds[0]}, so add features=[{name}]")


def _selector(job: Job, reader: OfferReader | None) -> PipedSelector:
    config = job.config
    if config["n"] is None and config["period"] is None:
        raise InputError("n is needed: add n=..., or a period such as period=1d")
    if config["history"] is None and config["announced"] is None:
        refuse_idle({"sheet": None}, "no history or announced file is given", sheet=config["sheet"])
    state = None
    if config["state"] == "":
        raise InputError("state= needs the name of a file")
    if config["state"] is not None:
        state = Path(os.path.expanduser(str(config["state"])))  # noqa: PTH111 (Path raises for ~x)
    if state is not None and state.exists():
        selector = PipedSelector.load(state)
        _check_settings(job, selector, state)
    else:
        history, announced = _table(job, "history"), _table(job, "announced")
        if announced is not None and not announced.features:
            raise InputError("announced has no effect without features, such as features=[a,b]")
        selector = PipedSelector(
            job.algorithm,
            config["n"],
            _capacity(job),
            config["seed"],
            announced=None if announced is None else announced.features,
            period=config["period"],
            zone=config["zone"],
            history=history,
            fractional=bool(job.switch("fractional")),
            period_start=config["period_start"],
            carry_over=config["carry_over"],
            spent=config["spent"],
        )
    selector.max_gap = config["max_gap"]
    if state is not None:
        selector.keep_in(state)  # also drops a last line that a kill cut short
    if reader is not None:
        selector.teach(reader)
    if selector.offers:
        print(f"Going on from {state}, after {_summary(selector)}")
    return selector


def _capacity(job: Job) -> list[str]:
    mark, given = Options(decimal=job.config["decimal"]).decimal, job.config["capacity"]
    return [amount(each, mark) for each in (given if isinstance(given, list) else [given])]


def _table(job: Job, key: str) -> Instance | None:
    """A file with the columns of the offers."""
    if job.config[key] is None:
        return None
    counted, capacities = job.config["counted"] or [], _capacity(job)
    options = job.arguments_for(read_instances) | {
        "capacity": capacities[: len(capacities) - len(counted)]
    }
    table = one_table(job.config[key], options)
    if not counted:
        return table
    limits = {counted_feature(name, table.features) if "=" in name else None for name in counted}
    members = {b.name: b.weights for each in limits for b in table.at_most(0, each=each).budgets}
    counts = [members.get(name, np.zeros(table.n)) for name in counted]
    further = {name: getattr(table, name) for name in ("barred", "features", "times", "zone")}
    return Instance(table.values, np.column_stack([table.weights, *counts]), capacities, **further)


def _check_settings(job: Job, saved: PipedSelector, state: Path) -> None:
    config = job.config
    given = {"algorithm": job.algorithm, "n": config["n"], "seed": config["seed"]}
    given |= {"period": None, "period_start": config["period_start"]}
    if config["period"] is not None:
        period = Period.parse(config["period"], start=config["period_start"])
        given |= {"period": str(period), "period_start": period.period_start}
    given["zone"] = config["zone"] or saved.zone
    given["fractional"] = bool(job.switch("fractional"))
    for name, value in given.items():
        if (was := getattr(saved, name)) != value:
            raise InputError(f"{state} was started with another {name}: {plain(was)}")
    try:
        saved.check_budget(_capacity(job), config["carry_over"], config["spent"])
    except InputError as error:
        raise InputError(f"{state}: {error}") from None


def _answer(selector: Selector, offer: Offer | InputError, is_timed: bool) -> str:
    if isinstance(offer, InputError):
        raise offer
    time = offer.time if is_timed else None
    try:
        taken = selector.offer(
            offer.value, offer.weight, time=time, features=offer.features, barred=offer.is_barred
        )
    except InputError as error:
        raise InputError(f"line {offer.line}: {error}") from None
    except OSError as error:
        raise InputError(f"line {offer.line}: the state cannot be written: {error}") from None
    return as_text(taken)


def _summary(selector: Selector) -> str:
    room = " / ".join(map(number, np.atleast_1d(selector.room)))
    summary = f"{selector.offers:,} offers: value {number(selector.value)}, room left {room}"
    if not selector.overflows:
        return summary
    overflow = " / ".join(map(number, np.atleast_1d(selector.overflow)))
    return f"{summary}; {selector.overflows:,} overflowed, by {overflow}"
