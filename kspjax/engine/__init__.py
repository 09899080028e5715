"""Runs rules. Start at `rollout.py`, which defines a run; docs/architecture.md has the way."""
