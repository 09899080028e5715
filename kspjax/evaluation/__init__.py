"""From algorithms and instances to results: pairing, rounds of orders, replay."""
