"""The optimum under several budgets. HiGHS proposes, and nothing that it says is trusted."""
