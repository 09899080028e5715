"""Names for what users hand in. It is checked where it is read, so these admit anything."""

from typing import Any, TypeAlias

Number: TypeAlias = Any  # an int, a float, a Decimal, an array's scalar, or its text
Numbers: TypeAlias = Any  # a list or an array of those
Amount: TypeAlias = Any  # a number, or one for each of several budgets
Moment: TypeAlias = Any  # a datetime, a date, a datetime64, text, or a count from 1970
Duration: TypeAlias = Any  # text such as "1d", a timedelta, or a number of rows
Plain: TypeAlias = dict[str, Any]  # as JSON and YAML hold it
