# Compare the built-in rules that apply to the instance.
# A few run only when they are named; docs/reference/algorithms.md says which.
all: true  # stands for all of those rules, in place of one
