"""What one cell says: a number, a unit, a date, a time or a name."""
