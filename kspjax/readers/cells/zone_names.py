"""Short names of zones after a time, such as ET or SGT, held against the zone that was given."""

import re

from kspjax.data.clocks import Micros, as_datetime

# Names that the zone database lacks, and those with which a fixed offset may be meant. Where a
# name has several meanings, the likeliest comes first.
_ZONES = {
    "ET": "America/New_York",
    "CT": "America/Chicago",
    "MT": "America/Denver America/Phoenix",
    "PT": "America/Los_Angeles",
    "AKT": "America/Anchorage",
    "HT": "Pacific/Honolulu",
    "AET": "Australia/Sydney Australia/Brisbane",
    "SGT": "Asia/Singapore",
    "MYT": "Asia/Kuala_Lumpur",
    "PHT": "Asia/Manila",
    "ICT": "Asia/Bangkok",
    "HKT": "Asia/Hong_Kong",
    "JST": "Asia/Tokyo",
    "KST": "Asia/Seoul",
    "IST": "Asia/Kolkata",
    "NPT": "Asia/Kathmandu",
    "GST": "Asia/Dubai",
    "TRT": "Europe/Istanbul",
    "MSK": "Europe/Moscow",
    "BRT": "America/Sao_Paulo",
    "ART": "America/Argentina/Buenos_Aires",
    "COT": "America/Bogota",
    "EST": "UTC-05:00",
    "EDT": "UTC-04:00",
    "CST": "UTC-06:00 UTC+08:00",
    "CDT": "UTC-05:00",
    "MST": "UTC-07:00",
    "MDT": "UTC-06:00",
    "PST": "UTC-08:00",
    "PDT": "UTC-07:00",
    "BST": "UTC+01:00 UTC+06:00",
    "CET": "UTC+01:00",
    "CEST": "UTC+02:00",
    "EET": "UTC+02:00",
    "EEST": "UTC+03:00",
    "AEST": "UTC+10:00",
    "AEDT": "UTC+11:00",
}


def usual_zone(name: str) -> str | None:
    """The zone that the name most often stands for, if it is a common one."""
    return _ZONES[name].split()[0] if name in _ZONES else None


def agrees(name: str, zone: str, time: Micros) -> bool:
    """Whether the zone's clock can have gone by this name, in capitals, at that time."""
    moment = as_datetime(time, zone)
    own = str(moment.tzname())
    if name in (own.upper(), zone.upper()):
        return True
    if name in _ZONES:
        offsets = (as_datetime(time, each).utcoffset() for each in _ZONES[name].split())
        return moment.utcoffset() in offsets
    # The database calls many zones by their offset alone, so that nothing contradicts the user.
    is_nameless = not own.isalpha() and name.isalpha()
    return is_nameless or name == re.sub("[SD]T$", "T", own)
