"""How a rule looks in every figure: a hue for its family, and a shade and a marker of its own.

A look follows from the name alone, since that is all that a stored result says of its rule.
"""

import itertools
import re
import zlib
from collections.abc import Iterable
from typing import Any, NamedTuple


class Family(NamedTuple):
    name: str  # in a legend
    shades: tuple[str, ...]  # of one hue, which its rules take in turn
    rules: tuple[str, ...] = ()


# The families stay apart under red-green colour blindness, but for blue and violet, whose rules
# seldom meet. Red is kept for the user's own.
OWN = Family("your own rules", ("#e8113f", "#c4102e", "#ff4560"))
PROJECT = Family(
    "kspjax's own rules",
    ("#e08300", "#f5ad33", "#b86a00", "#ffc95c"),
    ("patient", "guarded", "pacer", "babaioff_minimax"),
)
GUARANTEED = Family(
    "published rules with a guarantee",
    ("#0b559f", "#2676bd", "#4c97d6", "#70b0e6", "#083b70"),
    ("babaioff", "kesselheim", "klimm", "albers", "klimm_fractional"),
)
BASELINES = Family(
    "baselines with no general guarantee",
    ("#5e5e5e", "#7d7d7d", "#999999", "#b5b5b5", "#a6a6a6"),
    ("resolve", "dual_descent", "zhou", "greedy", "lueker"),
)
EQUAL_WEIGHTS = Family(
    "rules for equal weights or one pick",
    ("#1b5420", "#2f7d3a", "#6bb36f"),
    (
        "optimistic", "virtual", "virtual_plus", "optimal_ordinal", "single_ref", "kleinberg",
        "gilbert_mosteller", "bruss", "learned_dynkin",
    ),
)  # fmt: skip
MATROIDS = Family(
    "rules for matroids",
    ("#3f2482", "#6a48b8", "#8f72d6", "#b39ce8", "#55349e"),
    ("singla", "korula_pal", "forbidden_sets", "sample_greedy", "threshold_price"),
)
FAMILIES = OWN, PROJECT, GUARANTEED, BASELINES, EQUAL_WEIGHTS, MATROIDS

_FAMILY_OF = {rule: family for family in FAMILIES for rule in family.rules}
_MARKERS = "os^vPX*<>ph"  # no diamond, which marks what is proven
_DASHES = "-", (0, (5, 2)), (0, (5, 1.5, 1, 1.5)), (0, (2.5, 1.5))
# What kspjax itself adds to a name: parameters or a remark, a number, or a setting of guarded.
_ADDED = re.compile(r" ?\(| #\d| for floor ")
_SEARCHED = re.compile(r"_(tuned|minimax)$")


def stem(name: str) -> str:
    """The name without what kspjax has added to it."""
    return _ADDED.split(name)[0]


def _rule(name: str) -> str:
    short = stem(name)
    return short if short in _FAMILY_OF else _SEARCHED.sub("", short)


def family_of(name: str) -> Family:
    """Of a rule under any of its labels, such as `zhou (hindsight)` or `albers_tuned`."""
    return _FAMILY_OF.get(_rule(name), OWN)


def is_own(name: str) -> bool:
    return family_of(name) is OWN


def _number(name: str) -> int:
    rule, family = _rule(name), family_of(name)
    return zlib.crc32(rule.encode(errors="replace")) if family is OWN else family.rules.index(rule)


def colour_of(name: str) -> str:
    """The same in every figure and every run."""
    shades = family_of(name).shades
    return shades[_number(name) % len(shades)]


def marker_of(name: str, skip: int = 0) -> str:
    return _MARKERS[(_number(name) + skip) % len(_MARKERS)]


def text_style(name: str) -> dict[str, Any]:
    """For a rule's name, so that the user's own stands out."""
    return {"color": colour_of(name), "weight": "bold"} if is_own(name) else {}


def line_styles(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Arguments of `plot` for each name. Its `gid` tells a legend whose line it is.

    Names that would look alike, as two settings of a rule do, get other markers and dashes.
    """
    styles: dict[str, dict[str, Any]] = {name: {} for name in names}
    taken = set()
    for name in sorted(styles, key=lambda name: (name != _rule(name), name)):
        colour = colour_of(name)
        looks = (
            (skip, (colour, marker_of(name, skip), skip // len(_MARKERS)))
            for skip in itertools.count()
        )
        skip, look = next((skip, look) for skip, look in looks if look not in taken)
        taken.add(look)
        styles[name] = {
            "color": colour,
            "marker": marker_of(name, skip),
            "linestyle": _DASHES[skip % len(_DASHES)],
            "linewidth": 2.4 if is_own(name) else 1.4,
            "markersize": 6 if is_own(name) else 5,
            "zorder": 4 if is_own(name) else 3,
            "gid": name,
        }
    return styles


def by_family(names: Iterable[str]) -> dict[str, list[str]]:
    """Under a heading for each family that occurs, in a fixed order."""
    listed, groups = list(dict.fromkeys(names)), {}
    for family in FAMILIES:
        if members := [name for name in listed if family_of(name) is family]:
            is_lost = family is GUARANTEED and any(_SEARCHED.search(stem(m)) for m in members)
            groups[family.name + " unless tuned" * is_lost] = members
    return groups
