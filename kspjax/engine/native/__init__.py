"""The CPU's back end: a traced rollout as machine code, by way of LLVM."""
