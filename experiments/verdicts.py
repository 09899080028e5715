"""Claims that an experiment has put to a test, as a table and as its exit status."""

from collections.abc import Sequence
from typing import NamedTuple

from kspjax import InputError
from kspjax.command.job import Job
from kspjax.support import storage
from kspjax.support.terminal import table


class Claim(NamedTuple):
    claim: str
    predicted: str
    measured: str
    holds: bool


def report_claims(job: Job, claims: Sequence[Claim]) -> None:
    header = "claim", "predicted", "measured", "verdict"
    rows = [(*claim[:3], "holds" if claim.holds else "FAILS") for claim in claims]
    job.say(f"{table(header, rows, text_columns=4)}\n")
    storage.write_atomically(job.path("claims.csv"), storage.csv_text(header, rows))


def check_all_hold(claims: Sequence[Claim]) -> None:
    if failed := sum(not claim.holds for claim in claims):
        raise InputError(f"{failed} of {len(claims)} claims failed")
