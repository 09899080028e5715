"""The merged table, for spreadsheets and for papers."""

import math
import unicodedata
from typing import Any

from kspjax.report.entries import Entry, distinct, pooled_where_possible
from kspjax.results.labels import guarantee_terms, instance_label, shown_guarantee
from kspjax.support import storage, terminal

_LATEX = str.maketrans(
    {letter: f"\\{letter}" for letter in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        '"': r"\texttt{\char34}",
        # These would join a neighbour in a ligature, or be read as part of the `\\` before them.
        **{letter: f"{{{letter}}}" for letter in "[*"},
        **{letter: f"{letter}{{}}" for letter in "-`'"},
    }
)
_PAGE_ROWS = 40
_HEADER = "instance", "algorithm", "orders", "share", r"95\% interval", "ratio", "guarantee"
_HINDSIGHT, _POOLED = r"$^\dagger$", r"$^\ddagger$"


def csv_table(entries: list[Entry]) -> str:
    swept = list(dict.fromkeys(key for entry in entries for key in entry.swept))
    rows = [_csv_row(entry, swept) for entry in entries]
    header = list(rows[0]) if rows else ["instance", "algorithm"]
    return storage.csv_text(header, (list(row.values()) for row in rows))


def _csv_row(entry: Entry, swept: list[str]) -> dict[str, Any]:
    difference, low, high = entry.difference or (None, None, None)
    return entry.result.row() | {
        "instance": entry.instance,
        "algorithm": entry.algorithm,
        "paired_with": entry.rival and entry.rival.algorithm,
        "difference": difference,
        "difference_low": low,
        "difference_high": high,
        **{f"swept.{key}": entry.swept.get(key) for key in swept},
        "job": entry.job.name,
        "status": entry.job.status,
        "command": entry.job.record.get("command"),
    }


def latex_text(name: str) -> str:
    return "".join(each if each.isprintable() else " " for each in name).translate(_LATEX)


def latex_table(entries: list[Entry]) -> str:
    """A `tabular`, or a `longtable` if the rows would not fit on a page.

    A batch is shown as its pooled rows alone.
    """
    entries = distinct(pooled_where_possible(entries))
    is_long = len(entries) > _PAGE_ROWS
    environment = "longtable" if is_long else "tabular"
    kinds = dict.fromkeys(filter(None, (guarantee_terms(entry.result) for entry in entries)))
    marks = {terms: f"$^{{({number})}}$" for number, terms in enumerate(kinds, 1)}
    footnotes = [f"{mark} Guarantee: {latex_text(terms)}" for terms, mark in marks.items()]
    if any(entry.result.hindsight for entry in entries):
        footnotes.append(f"{_HINDSIGHT} With hindsight: parameters were read off the instance")
    if any(entry.result.draws for entry in entries):
        footnotes.append(
            f"{_POOLED} Pooled: the interval covers instances and orders, and assumes no prize too "
            "rare to have been drawn"
        )
    names = "".join(entry.instance + entry.algorithm for entry in entries)
    lines = [
        *["% Needs XeLaTeX or LuaLaTeX, and a font for the names"] * (not _is_latin(names)),
        *[r"% Needs \usepackage{longtable}"] * is_long,
        rf"\begin{{{environment}}}{{llrrrrr}}",
        r"\hline",
        " & ".join(_HEADER) + r" \\",
        r"\hline" + r"\endhead" * is_long,
        *(_latex_row(entry, marks) for entry in sorted(entries, key=lambda entry: entry.instance)),
        r"\hline",
        *(rf"\multicolumn{{{len(_HEADER)}}}{{l}}{{\footnotesize {each}}} \\" for each in footnotes),
        rf"\end{{{environment}}}",
    ]
    return "\n".join(lines) + "\n"


def _is_latin(text: str) -> bool:
    return all(unicodedata.name(each, "").startswith("LATIN") for each in text if each.isalpha())


def _latex_row(entry: Entry, marks: dict[str, str]) -> str:
    result = entry.result
    is_point = result.exact and result.opt == result.opt_upper
    decimals, mark = terminal.share_decimals(result.share), marks.get(guarantee_terms(result), "")
    share, low, high = (
        f"{s:.{decimals}f}" for s in (result.share, result.share_low, result.share_high)
    )
    cells = (
        latex_text(instance_label(result, entry.instance)) + (_POOLED if result.draws else ""),
        latex_text(entry.algorithm) + (_HINDSIGHT if result.hindsight else ""),
        "all" if result.exact else f"{result.orders:,}",
        share,
        "exact" if is_point else f"{low}--{high}",
        r"$\infty$" if math.isinf(result.ratio) else terminal.ratio(result.ratio),
        "--" if result.guarantee is None else f"{shown_guarantee(result)}{mark}",
    )
    return " & ".join(cells) + r" \\"
