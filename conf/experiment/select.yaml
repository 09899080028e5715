# @package _global_
# Run a rule live: read offers from standard input, and answer each.
defaults:
  - override /algorithm: resolve
  - override /instance: null

experiment:
  _target_: kspjax.experiments.select.run
  recorded: false

n: null  # how many offers will come; with a period, a first guess for rules that need one
capacity: ???  # the budget, for each period if there are periods; a list for several budgets
fractional: false  # true lets the rule take a part of an offer, and prints that part
period: null  # such as 1d, with a time column; or a number of offers
period_start: null  # when periods begin, such as "06:00", Sunday or 25
carry_over: false  # true adds what a period leaves to the next; a number is the most that it adds
spent: null  # what the first period had spent before the start
protocol: text  # or jsonl: a JSON record for each call and each reply, with ids and settlements
history: null  # a table of earlier offers, with the same columns
announced: null  # a table with the features of all n offers, for a rule that is told them
state: null  # a file that keeps every answer; if it exists, the run goes on from it
value: null  # the value's column, by name or by number from 1
weight: null  # the weight's column, or a list for several budgets
time: null  # the column that says when each offer came
zone: null  # such as Europe/Berlin; by default that of the history or the first offer
max_gap: null  # how far a time may lie from the latest so far, such as 90d; null is 31 days ahead
date_order: null  # dmy, mdy or ymd, where 03/04/2024 could be read either way
time_unit: null  # the unit of times that are numbers: s, ms, us, ns, min, h, d or spreadsheet
features: null  # extra columns for a rule to read, such as [team]
categories: null  # the features that are categories, where their cells leave a doubt
counted: null  # budgets that count offers, such as [items]; their capacities come last
decimal: null  # the decimal mark: point or comma
delimiter: null  # comma, semicolon, tab, space, pipe or one character
encoding: null  # such as cp1252, for text that is not Unicode
sheet: null  # the sheet of a history or announced workbook, by name or by number from 1
header: null  # the line that holds the column names, or false if there is none
bad_rows: stop  # skip gives no answer, in place of error, to a line with a bad number
totals: null  # skip, proven or keep, as for instance=file
blank_values: null  # zero keeps a line without a value, as an offer worth nothing
negative_values: null  # for a negative value: pass keeps the offer but never takes it; zero counts the value as 0
other_tables: stop  # skip gives no answer, in place of error, below a second header
as_file: false  # true for an export: totals get no answer, rows may be short or span lines
row_names: false  # true if each line starts with a name that the header lacks, as R writes them
total_lines: null  # such as [2]: totals that only later lines would show to be totals

hydra:
  run:
    dir: .
  output_subdir: null
