"""Fonts for letters that matplotlib's own lacks, such as Chinese ones."""

from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NOTE = "A box is a letter that no installed font has. Install one, such as Noto Sans CJK."


def add_fallback_fonts(figure: "Figure") -> None:
    """Give each text the installed fonts that it needs, or else put a note above the figure."""
    from matplotlib.font_manager import findfont
    from matplotlib.text import Text

    has_boxes = False
    for text in figure.findobj(Text):
        if text.get_text().isascii():
            continue
        letters = frozenset(map(ord, text.get_text().replace("\n", "")))
        families, missing = _fallbacks(letters - _letters_in(findfont(text.get_fontproperties())))
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *families])))
        if families:  # matplotlib complains of each that has no bold
            text.set_fontweight("normal")
        has_boxes |= bool(missing)
    if has_boxes and NOTE not in (title := figure.get_suptitle()):
        figure.suptitle(f"{title}\n{NOTE}".strip(), size=9)


@cache
def _fallbacks(missing: frozenset[int]) -> tuple[list[str], frozenset[int]]:
    """Few families that have these letters, and the letters that none has."""
    families = []
    while missing and (fonts := _installed()):
        family = max(fonts, key=lambda name: len(missing & fonts[name]))
        if not missing & fonts[family]:
            break
        families.append(family)
        missing -= fonts[family]
    return families, missing


@cache
def _installed() -> dict[str, frozenset[int]]:
    """The letters of each family, with the sans-serif ones first."""
    from matplotlib.font_manager import FontProperties, findfont, findSystemFonts, fontManager

    # Matplotlib keeps its list from the day that it first ran.
    for path in sorted(set(findSystemFonts()) - {font.fname for font in fontManager.ttflist}):
        try:
            fontManager.addfont(path)
        except (OSError, RuntimeError, ValueError):  # damaged, or made of bitmaps
            continue
    usable = (f for f in fontManager.ttflist if f.style == "normal" and f.weight in (400, "normal"))
    # Last Resort has a box for every letter.
    names = {font.name for font in usable if not font.name.startswith("Last Resort")}
    ordered = sorted(names, key=lambda name: ("Sans" not in name, "Mono" in name, name))
    return {name: _letters_in(findfont(FontProperties(family=[name]))) for name in ordered}


@cache
def _letters_in(path: str) -> frozenset[int]:
    from matplotlib.font_manager import get_font

    try:
        return frozenset(get_font(path).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()
