"""Many results, and the files that hold them."""

import io
from dataclasses import fields
from functools import cached_property
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from kspjax.errors import InputError
from kspjax.results.pooling import pooled
from kspjax.results.printing import results_table
from kspjax.results.result import COLUMNS, Result
from kspjax.support import storage
from kspjax.support.options import check_switches

_ITEM_ARRAYS = ("item_probabilities", "own_order_taken", "order_values")
# The first release did not store whose guarantee it was. These were its own rules with one.
_FIRST_PROVEN = (
    "albers", "babaioff", "kesselheim", "kleinberg", "klimm", "optimal_ordinal", "optimistic",
    "single_ref", "virtual", "virtual_plus",
)  # fmt: skip


class Results(tuple[Result, ...]):
    """What `evaluate` returns: a tuple of `Result` that prints as a table.

    The results are ordered by instance, and within an instance by rule. Index or unpack them as you
    would any tuple.
    """

    def __repr__(self) -> str:
        return "\n\n".join(map(results_table, filter(None, [self, self.pooled])))

    @cached_property
    def pooled(self) -> "Results":
        """One result for each rule over each batch of instances, such as `generate` makes.

        A batch is two or more instances of a built-in generator whose names differ only in the
        seed. If there is no batch, the tuple is empty.
        """
        return Results(pooled(self))

    def rows(self) -> list[dict[str, Any]]:
        """Flatten the results into records, as `pandas.DataFrame` takes them.

        Returns:
            A dict for each result, with the columns of `results.csv`.
        """
        return [result.row() for result in self]

    def save(self, directory: str | Path) -> None:
        """Write the results into a directory, from which `load_results` reads them back.

        `results.csv` has a row for each result, and `pooled.csv` has any pooled results.
        `results.json` and `items.npz` are the files that `load_results` reads.

        Args:
            directory: where to write. It is created if need be, and earlier results are replaced.
        """
        directory, archive = Path(directory), io.BytesIO()
        arrays = {f"{n}_{i}": getattr(r, n) for i, r in enumerate(self) for n in _ITEM_ARRAYS}
        np.savez(archive, **{key: array for key, array in arrays.items() if array is not None})
        storage.write_atomically(directory / "items.npz", archive.getvalue())
        storage.write_atomically(directory / "results.csv", self._csv_text())
        if self.pooled:
            storage.write_atomically(directory / "pooled.csv", self.pooled._csv_text())
        else:  # an earlier one would be taken for these results'
            (directory / "pooled.csv").unlink(missing_ok=True)
        stored = [each.name for each in fields(Result) if each.compare]
        records = [{name: getattr(result, name) for name in stored} for result in self]
        storage.write_json(directory / "results.json", {"results": records})

    def _csv_text(self) -> str:
        return storage.csv_text(COLUMNS, (list(row.values()) for row in self.rows()))


def load_results(directory: str | Path, *, item_probabilities: bool = True) -> Results:
    """Read the results that `Results.save` or the `kspjax` command wrote.

    Args:
        directory: the directory that holds `results.json`.
        item_probabilities: whether to read the arrays in `items.npz` too. With False, each result's
            `item_probabilities`, `own_order_taken` and `order_values` are None.

    Returns:
        The `Results`, in the order in which they were saved.

    Raises:
        InputError: if the directory holds no results, or a file is damaged.
    """
    check_switches(item_probabilities=item_probabilities)
    path, archive = Path(directory) / "results.json", Path(directory) / "items.npz"
    stored, arrays = storage.read_json(path), {}
    if item_probabilities and archive.exists():
        try:
            with archive.open("rb") as file:
                arrays = dict(np.load(file))
        except (OSError, EOFError, ValueError, BadZipFile) as error:
            raise InputError(f"{archive} is damaged: {error}") from None
    try:
        return Results(
            _restored(record, {name: arrays.get(f"{name}_{index}") for name in _ITEM_ARRAYS})
            for index, record in enumerate(stored["results"])
        )
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} does not hold kspjax results: {error}") from None


def _restored(record: dict[str, Any], arrays: dict[str, Any]) -> Result:
    ratios = {name: float(record[name]) for name in ("ratio", "ratio_low", "ratio_high")}  # "inf"
    is_declared = record["guarantee"] is not None and record["algorithm"] not in _FIRST_PROVEN
    restored: dict[str, Any] = {"guarantee_declared": is_declared, **record, **ratios, **arrays}
    return Result(**restored)
