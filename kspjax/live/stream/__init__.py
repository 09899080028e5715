"""The engine's step, for offers that come one call at a time."""
