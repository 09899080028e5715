# Compare the built-in rules that apply to the instance.
all: true  # stands for all of those rules, in place of one
