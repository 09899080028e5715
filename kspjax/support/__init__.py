"""Limits, files, statistics and terminal text. Nothing here knows about knapsacks."""
