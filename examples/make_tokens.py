"""Write tokens.csv, a synthetic log of twelve days of requests to a language model.

Each request has an estimate of its tokens, which is about half of what it then uses. The requests
of the working day are worth more than those of the night.
"""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

DAYS, SEED = 12, 0


def tokens_text() -> str:
    # RandomState's streams are frozen, so every NumPy version writes the same file.
    rng, lines = np.random.RandomState(SEED), ["request,time,value,estimate,tokens"]
    for day in range(DAYS):
        for part in np.sort(rng.beta(1.5, 1.5, rng.poisson(120 * rng.lognormal(0, 0.2)))):
            time = datetime(2025, 3, 3, 6) + timedelta(days=day + part)
            tokens = 100 + 2000 * rng.lognormal(0, 0.7)
            estimate = tokens / 2 * rng.lognormal(-0.125, 0.5)
            value = tokens / 100 * (0.4 + np.sin(np.pi * part)) * rng.lognormal(0, 0.6)
            numbers = f"{value:.1f},{estimate:.0f},{tokens:.0f}"
            lines.append(f"r{len(lines)},{time:%Y-%m-%d %H:%M},{numbers}")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("tokens.csv").write_text(tokens_text(), newline="\n")
