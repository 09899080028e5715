"""The optimum under several budgets. SciPy's HiGHS proposes packings, and kspjax checks them."""
