"""Items, budgets and times, held exactly. Readers and generators both make these."""
