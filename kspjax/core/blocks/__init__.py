"""Data structures that a rule keeps in its state. Each picks its form by the mode of the run."""
