"""Items in the order in which a log has them, with the coins and ties of a `Selector`."""

from typing import NamedTuple

import numpy as np

from kspjax.core.coins import tie_priorities
from kspjax.data.instance import Instance
from kspjax.engine.arrivals.orders import ListedOrders


class Logged(NamedTuple):
    """What `Permuted` takes. There the earlier row wins a tie, so the rows stand by priority."""

    instance: Instance
    orders: ListedOrders

    @classmethod
    def of(cls, log: Instance, seed: int, rows: np.ndarray, keeps_times: bool = True) -> "Logged":
        """The `rows` arrive in turn."""
        by_priority = np.argsort(tie_priorities(seed, len(rows)))
        orders = ListedOrders(seed, np.argsort(by_priority)[None], keeps_times=keeps_times)
        return cls(log.reordered(rows[by_priority]), orders)
