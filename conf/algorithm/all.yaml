# Every built-in rule that applies to the instance.
all: true
