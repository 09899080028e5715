"""Building blocks: data structures that a rule keeps in its state.

Each chooses its inner form by how the orders are run: side by side, one after another, or live.
"""
