"""Write bookings.csv, a synthetic log of three weeks of requests for a workshop's machine hours.

Days differ in how busy they are, and the better-paying rush jobs come in the afternoon, so a rule
that spends early misses them.
"""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

DAYS, SEED = 21, 0


def bookings_text() -> str:
    # RandomState's streams are frozen, so every NumPy version writes the same file.
    rng, lines = np.random.RandomState(SEED), ["booked,revenue,hours"]
    for day in range(DAYS):
        for part in np.sort(rng.beta(2, 2, rng.poisson(45 * rng.lognormal(0, 0.4)))):
            booked = datetime(2025, 3, 3, 7) + timedelta(days=day, hours=12 * part)
            hours = rng.randint(1, 9) / 2
            revenue = hours * 60 * (0.6 + part) * rng.lognormal(0, 0.4)
            lines.append(f"{booked:%Y-%m-%d %H:%M},{revenue:.0f},{hours:g}")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("bookings.csv").write_text(bookings_text(), newline="\n")
