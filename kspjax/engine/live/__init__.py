"""The same step as in a rollout, for offers that come one call at a time."""
