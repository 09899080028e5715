"""Where a program runs: devices, threads, the choice of a back end, and compiled code."""
