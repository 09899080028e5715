"""The parts of a backtest: its periods and their capacities, the runs, and the totals."""
