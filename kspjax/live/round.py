"""The calls under one budget: those of a period, or all of them."""

import json
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from kspjax.data.features import one_number
from kspjax.data.live_budgets import LiveBudgets
from kspjax.errors import InputError
from kspjax.live.accounts.books import Books
from kspjax.live.accounts.records import Record, checked_id, offer_of
from kspjax.live.position import Position
from kspjax.live.stream.offers import Offer, Stream


class Round:
    """The `lines` are the record. The books and the rule's state can be made again from them."""

    def __init__(
        self,
        position: Position,
        new_books: Callable[[], Books],
        new_stream: Callable[[LiveBudgets], Stream],
        n: int | None,
    ) -> None:
        self.position, self.n = position, n
        self._new_books, self._new_stream = new_books, new_stream
        self.lines: list[str] = []  # a record of each call that changed anything, as JSON
        self.inherited = 0  # the first lines, which other code answered
        self._books: Books | None = new_books()
        self._stream: Stream | None = new_stream(self.books.ledger.budgets)

    @property
    def books(self) -> Books:
        if self._books is None:
            books = self._new_books()
            for record in map(json.loads, self.lines):
                if "call" in record:
                    books.apply(record)
                else:
                    _enter(record, books)
            self._books = books
        return self._books

    @property
    def offers(self) -> int:
        """In all periods."""
        return self.position.earlier_offers + self.books.offers

    @property
    def calls(self) -> int:
        """Those that changed anything, in all periods."""
        return self.position.earlier_lines + len(self.lines)

    @property
    def is_over(self) -> bool:
        """Offers after the n-th are passed."""
        return self.n is not None and self.books.offers >= self.n

    @contextmanager
    def stream(self) -> Iterator[Stream]:
        """If the block fails after the rule may have moved, the next use replays the lines."""
        stream, self._stream = self._stream or self._replayed(), None
        offers = stream.offers
        try:
            yield stream
        except (InputError, OSError):
            if stream.offers == offers:
                self._stream = stream
            raise
        self._stream = stream

    def _replayed(self) -> Stream:
        """The rule sees the period as if it had always had the limits that it has now."""
        books = self.books.at_present_limits()
        stream = self._new_stream(books.ledger.budgets)
        for record in map(json.loads, self.lines):
            if "call" not in record:
                offer = _enter(record, books)
                if self.n is None or books.offers <= self.n:
                    stream.decide(offer)
            elif "id" in record and books.entry(checked_id(record["id"])):
                stream.correct(books.apply(record))
        return stream

    def answer(self, record: Record, store: Callable[[], None]) -> bool | float:
        """The offer joins the lines, and `store` is called. If anything fails, nothing changes."""
        offer, books, lines = offer_of(record), self.books, len(self.lines)
        try:
            with self.stream() as stream:
                taken = self._decide(stream, offer, books)
                self._books = None
                books.add(offer, taken, record)
                self.lines.append(json.dumps(record | {"taken": taken}))
                store()
                self._books = books
        except BaseException:
            self._go_back_to(lines)
            raise
        return taken

    def _decide(self, stream: Stream, offer: Offer, books: Books) -> bool | float:
        budgets = books.ledger.budgets
        if self.is_over:
            budgets.count(offer.weights)  # for its check
            return 0.0 if budgets.fractional else False
        if books.ledger.fits(offer):
            return stream.decide(offer)
        stream.decide(offer._replace(answer=False))
        return False

    def amend(self, call: Record, store: Callable[[], None]) -> None:
        """As `answer`, for settle, cancel and set_capacity. A repeated call leaves no line."""
        if not self.books.would_change(call):
            return
        lines = len(self.lines)
        try:
            self._apply(call, json.dumps(call))
            if call["call"] == "set_capacity":  # a rule that refuses the capacity says so now
                self._stream = self._stream or self._replayed()
            store()
        except BaseException:
            self._go_back_to(lines)
            raise

    def _apply(self, call: Record, line: str) -> None:
        books, stream, self._books, self._stream = self.books, self._stream, None, None
        limits, correction = books.limits, books.apply(call)
        self.lines.append(line)
        self._books = books
        if stream is not None and books.limits == limits:
            stream.correct(correction)
            self._stream = stream

    def _go_back_to(self, lines: int) -> None:
        if len(self.lines) > lines:
            self._books = self._stream = None
            del self.lines[lines:]

    def repeat(self, lines: Iterable[str], records: Iterable[Record]) -> Iterator[bool]:
        """Takes over stored calls, and says of each if the rule agrees with its answer."""
        books = self.books
        for line, record in zip(lines, records, strict=True):
            if "call" in record:
                if not books.would_change(record):
                    raise InputError("it repeats an earlier line")
                self._apply(record, line)
                yield True
                continue
            stream = self._stream = self._stream or self._replayed()
            offer = _answered_offer(record, books)
            would_take = not self.is_over and stream.decide(offer) * books.ledger.fits(offer)
            books.add(offer, answer := record["taken"], record)
            self.lines.append(line)
            # Another processor may round a part otherwise.
            yield math.isclose(would_take, answer, abs_tol=1e-9)


def _answered_offer(record: Record, books: Books) -> Offer:
    """A stored offer with its answer. The books hold the offers before it."""
    fractional = books.ledger.budgets.fractional
    offer, answer = offer_of(record), record["taken"]
    if fractional and not (type(answer) in (int, float) and 0 <= answer <= 1):
        raise InputError(f"its answer must be a part from 0 to 1, not {answer!r}")
    if not (fractional or isinstance(answer, bool)):
        raise InputError(f"its answer must be true or false, not {answer!r}")
    if offer.elapsed is None:
        return offer._replace(answer=answer)
    # Earlier releases let several writers share a file, whose times then run backwards.
    elapsed = max(books.elapsed, one_number("elapsed", offer.elapsed))
    return offer._replace(answer=answer, elapsed=elapsed)


def _enter(record: Record, books: Books) -> Offer:
    offer = _answered_offer(record, books)
    books.add(offer, record["taken"], record)
    return offer
