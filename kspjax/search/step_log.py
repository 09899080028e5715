"""The numbered record of a search's steps."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from tqdm import tqdm

Log = Callable[[dict[str, float]], Any]


@dataclass
class History:
    bar: tqdm | None = None
    on_step: Log | None = None
    steps: list[dict[str, float]] = field(default_factory=list)

    def log(self, record: dict[str, float]) -> None:
        self.steps.append({"step": len(self.steps), **record})
        if self.bar is not None:
            self.bar.total = max(self.bar.total, len(self.steps) + 1)
            self.bar.update()
        if self.on_step is not None:
            self.on_step(self.steps[-1])
