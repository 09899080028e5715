"""Tables, paragraphs and numbers for the terminal."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

WIDTH = 100


def table(header: Sequence[str], rows: Sequence[Sequence[Any]], text_columns: int = 1) -> str:
    """The first `text_columns` are aligned left, and the numbers after them right."""
    cells = [[str(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])

    def line(row: list[str]) -> str:
        sides = "<" * text_columns + ">" * (len(widths) - text_columns)
        return "  ".join(map("{:{}{}}".format, row, sides, widths)).rstrip()

    return "\n".join(map(line, cells))


def paragraph(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text, WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )


def number(value: float) -> str:
    return f"{value:.12g}"


def rounded(value: float, digits: int) -> str:
    """A large number keeps its whole part, which reads better than an exponent."""
    return f"{value:.0f}" if 10**digits - 1 <= value < 1e15 else f"{value:.{digits}g}"


def ratio(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:.3f}" if value < 100 else "inf" if math.isinf(value) else f"{value:.1f}"
