"""What a job takes of its machine: GPUs, their memory, and the cache of compiled code."""
