"""Hard designs with unequal weights. Most are the adversary's finds, rounded and pared down.

A giant needs the whole capacity. Crumbs weigh next to nothing, and dust is worthless as well.
"""

from kspjax.instances.designs import CAPACITY as W
from kspjax.instances.designs import Design, Kind

_GIANT, _HALVES = Kind(1, 1, W), Kind(2, 1, W // 2)
_DUST, _RUBBLE, _CRUMBS = Kind(1, 0, 1), Kind(1, 0, W), Kind(1, 1e-9, 1)
_OVER_HALF = W // 2 + 1

KNAPSACKS: dict[str, Design] = {
    # One precious item, and whatever makes a rule fill the knapsack before it comes.
    "a giant in dust": (_GIANT, _DUST),
    "a giant in crumbs": (_GIANT, _CRUMBS),
    "a giant in a crowd": (_GIANT, Kind(1, 1e-6, W // 20, 0.01)),
    "a giant among lesser giants": (_GIANT, Kind(1, 1e-6, W)),
    "a giant behind a light chain": (_GIANT, Kind(1, 0.003, 1, 1.1)),
    "a giant behind a heavy chain": (_GIANT, Kind(12, 0.003, W, 1.7), _RUBBLE),
    "a giant behind a steep chain": (_GIANT, Kind(7, 0.03, W, 2.5), _RUBBLE),
    "a giant behind 3 decoys": (_GIANT, Kind(3, 0.002, 1), _CRUMBS),
    "a giant behind 9 decoys": (_GIANT, Kind(9, 0.001, 1), _CRUMBS),
    "a giant behind 23 decoys": (_GIANT, Kind(23, 1e-4, W // 25), _CRUMBS),
    "a giant behind 22 decoys in rubble": (
        _GIANT,
        Kind(22, 3e-6, W // 23, 0.06),
        Kind(3, 2.7e-6, W, 3.6),
        _RUBBLE,
    ),
    "a giant behind decoys and a chain": (
        _GIANT,
        Kind(6, 2.8e-4, W // 56),
        Kind(1, 2.35e-5, W),
        Kind(1, 2.2e-5, 1, 1.4),
    ),
    # A few precious items, of which a decoy or a crumb shuts out some.
    "halves in crumbs": (_HALVES, _CRUMBS),
    "halves among worthless thirds": (_HALVES, Kind(1, 0, W // 3)),
    "halves behind a few decoys": (_HALVES, Kind(4, 0.002, _OVER_HALF, 0.9), _DUST),
    "halves behind a chain": (_HALVES, Kind(9, 0.002, _OVER_HALF, 1.2), Kind(1, 1e-7, 1, 0.1)),
    "halves behind a long chain": (_HALVES, Kind(14, 0.02, W, 0.73), Kind(1, 3e-7, 1)),
    "halves among lesser halves": (_HALVES, Kind(15, 0.25, W // 2, 0.01), _CRUMBS),
    "halves among rivals": (_HALVES, Kind(18, 0.375, W), Kind(15, 0.346, W // 2), Kind(1, 7e-5, 1)),
    "halves among many rivals": (_HALVES, Kind(56, 0.375, W), Kind(40, 0.346, W // 2), _CRUMBS),
    "thirds behind a chain": (Kind(3, 1, W // 3), Kind(8, 0.01, 3 * W // 4, 1.2), _CRUMBS),
    # Heavy items against light ones of about the same worth in all.
    "8 small items among giants": (Kind(8, 1, W // 8), Kind(1, 1.01, W)),
    "27 small items among giants": (Kind(27, 1, W // 27), Kind(1, 1.01, W)),
    "small items and heavy junk": (
        Kind(159, 1, W // 159),
        Kind(7, 0.057, 107 * W // 200, 2.2),
        Kind(20, 4e-4, W // 26, 3.8),
        _RUBBLE,
    ),
    "two gems among rivals": (
        Kind(2, 1, 1),
        Kind(1, 0.466, 49 * W // 50),
        Kind(40, 0.478, W),
        Kind(20, 0.018, 1, 0.2),
        _DUST,
    ),
    "two gems, crumbs and heavy junk": (
        Kind(2, 1, 1),
        Kind(9, 1e-4, W, 1),
        Kind(1, 0.025, 1, 0.037),
    ),
    "a giant among rivals and crumbs": (_GIANT, Kind(30, 0.41, W), Kind(1, 0.046, 1, 0.09)),
    "a gem among rivals": (Kind(1, 1, W // 17), Kind(30, 0.39, W), Kind(25, 0.03, 1), _DUST),
    "giants and three gems": (
        Kind(1, 0.97, 99 * W // 100),
        Kind(3, 0.71, 1, 1.2),
        Kind(47, 1, W),
        _CRUMBS,
    ),
    "giants and rich crumbs": (
        Kind(1, 0.985, 49 * W // 50),
        Kind(20, 1, W),
        Kind(38, 0.085, 1),
        _DUST,
    ),
    "giants and fine crumbs": (
        Kind(1, 0.993, 199 * W // 200),
        Kind(40, 1, W),
        Kind(155, 0.021, 1),
        _DUST,
    ),
}
