"""Answer offers from standard input, one line each: take, pass, or error."""

import sys
from collections.abc import Iterator
from contextlib import redirect_stdout
from pathlib import Path

from kspjax import InputError, Selector
from kspjax.command.job import Job
from kspjax.core.stored_algorithm import plain
from kspjax.readers.options import Options
from kspjax.readers.pipe import Offer, read_offers
from kspjax.readers.spelling import amount
from kspjax.support.terminal import number


def run(job: Job) -> None:
    if job.sweep is not None:
        raise InputError(
            "experiment=select answers one stream, so it takes no -m; to sweep the decisions on a "
            "file, use instance=file own_order=true"
        )
    output = sys.stdout
    with redirect_stdout(sys.stderr):  # whatever else is printed, by a user's rule too
        for answer in _answers(job):
            print(answer, file=output, flush=True)


def _answers(job: Job) -> Iterator[str]:
    offers = read_offers(sys.stdin.buffer, **job.arguments_for(read_offers))
    state = Path(str(job.config["state"])).expanduser() if job.config["state"] else None
    selector, refused = _selector(job, state), 0
    for offer in offers:
        try:
            yield _answer(selector, offer, state)
        except InputError as error:
            refused += 1
            print(f"kspjax: {error}")
            yield "error"
    print(_summary(selector))
    if refused:
        raise InputError(f"{refused:,} line(s) were refused, and did not count as offers")


def _selector(job: Job, state: Path | None) -> Selector:
    mark = Options(decimal=job.config["decimal"]).decimal
    capacity = amount(job.config["capacity"], mark)
    selector = Selector(job.algorithm, job.config["n"], capacity, job.config["seed"])
    if state is None:
        return selector
    if state.exists():
        saved = Selector.load(state)
        for name in ("algorithm", "n", "capacity", "seed"):
            if (was := getattr(saved, name)) != getattr(selector, name):
                raise InputError(f"{state} was started with another {name}: {plain(was)}")
        selector = saved
        print(f"Going on from {state}, after {_summary(selector)}")
    selector.save(state)  # also drops a last line that a kill cut short
    return selector


def _answer(selector: Selector, offer: Offer | InputError, state: Path | None) -> str:
    if isinstance(offer, InputError):
        raise offer
    # A loss counts as an arrival, and no rule can take what is heavier than the capacity.
    weight = 2 * selector.capacity + 1 if offer.is_barred else offer.weight
    try:
        taken = selector.offer(offer.value, weight)
    except InputError as error:
        raise InputError(f"line {offer.line}: {error}") from None
    if state is not None:
        selector._append_last(state)  # before the answer, so that no answer given is forgotten
    if selector.offers - 1 == selector.n:
        print(f"kspjax: more than n = {selector.n} offers; the rest are passed")
    return "take" if taken else "pass"


def _summary(selector: Selector) -> str:
    value, room = number(selector.value), number(selector.room)
    return f"{selector.offers:,} offers: value {value}, room left {room}"
