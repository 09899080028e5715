# Your own file: a table (CSV, xlsx, Parquet, JSON) or a benchmark file.
# The formats are in docs/reference/files.md.
_target_: kspjax.instances.read_instances
path: ???  # a file, a folder or a glob
concatenate: null  # true reads the files as one table. A job with a period does so by default
capacity: null  # a number, or a part of the total weight: 12.5% or 1/8. Tables need it. Several: [64,25%]
value: null  # a column's name, or its number from 1. Usual names are found without it
weight: null  # likewise, or a list with one for each budget. The word one, in place of a column, gives every row a 1
actual_weight: null  # the column that is charged, where weight is only an estimate
endpoints: null  # such as [source,target]: each row is an edge, and those taken must have no cycle
features: null  # extra columns for a rule to read: [team], or renamed: [prediction=forecast]
categories: null  # the features that are categories, where their cells leave a doubt
time: null  # the column that says when each row came, or several: [year,month,day]
zone: null  # such as Europe/Berlin: the clock of times without an offset, and of the periods
date_order: null  # dmy, mdy or ymd, where 03/04/2024 could be read either way
time_unit: null  # the unit of times that are numbers: s, ms, us, ns, min, h, d or spreadsheet
id: null  # the column that identifies a row; by default a usual name, else the line number
decimal: null  # point or comma, where 1,234 or 1.234 could be read either way
encoding: null  # such as cp1252, for text that is not Unicode
delimiter: null  # comma, semicolon, tab, space, pipe or one character
sheet: null  # a workbook's sheet, by name or by number from 1
header: null  # the line that holds the column names, or false if there is none
bad_rows: stop  # stop at, or skip, a row whose value or weight is missing, negative or no number
totals: null  # for rows that could be totals: skip drops all, proven drops the certain ones, keep keeps every row
blank_values: null  # zero keeps a row without a value, as an arrival worth nothing
negative_values: null  # for a negative value: pass keeps the row but never takes it; zero counts the value as 0
other_tables: stop  # stop at, or skip, what follows a second header or the title of a section
fractional: false  # true lets a rule take any part of an item
