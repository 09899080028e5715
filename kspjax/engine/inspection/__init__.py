"""What tracing a rule shows: what it reads, what it needs, its size and its digest."""
