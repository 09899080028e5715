"""Many rollouts as one compiled call, on each core of a CPU or each GPU."""
