"""Writes typed text in Hydra's grammar, so that it reaches the program as it was typed."""

import re

from hydra.core.override_parser.types import Quote, QuotedString

from kspjax.errors import InputError

# An entry in inner quotes, or a text whose commas all stand within brackets.
_ENTRY = re.compile(
    r"""\s*(?:'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*")\s*(?=,|$)"""
    r"|(?:\[(?:[^][]|\[[^][]*\])*\]|\([^()]*\)|[^,])*"
)
_LIST = re.compile(r"\[((?:[^][]|\[[^][]*\])*)\]")
_IN_QUOTES = re.compile(r"""(['"]).*\1""")


def literal(text: str, is_path: bool = False) -> str:
    # A float keeps 15 digits, and Hydra reads some short words, such as true and inf, as values.
    is_number = re.fullmatch(r"\d+|(?=.{,15}$)[-+]?[\d.]+([eE][-+]?\d+)?", text, re.ASCII)
    is_word = re.fullmatch(r"(?!(true|false|inf|nan)$)[./]*[a-z][\w./-]*", text, re.ASCII | re.I)
    if is_word or (is_number and not is_path):
        return text
    return QuotedString(text.replace("${", r"\${"), Quote.single).with_quotes()


def written(setting: object) -> str:
    """A value, or a list of them, as it stands after the = of an override."""
    if isinstance(setting, list | tuple):
        return f"[{','.join(map(written, setting))}]"
    return str(setting).lower() if isinstance(setting, bool) else literal(str(setting))


def listed(text: str) -> str | None:
    """What stands between the brackets, if the text is one list."""
    found = _LIST.fullmatch(text)
    return found[1] if found else None


def literal_list(entries: list[str], is_path: bool = False) -> str:
    stripped = [entry.strip() for entry in entries if entry.strip()]
    kept = (each if _is_for_hydra(each) else literal(each, is_path) for each in stripped)
    return f"[{','.join(kept)}]"


def _is_for_hydra(entry: str) -> bool:
    return bool(_IN_QUOTES.fullmatch(entry)) or "${" in entry


def split(text: str) -> list[str]:
    """At each comma that is not within brackets or inner quotes."""
    entries, start = [], 0
    while start <= len(text) and (entry := _ENTRY.match(text, start)):
        entries.append(entry[0])
        start = entry.end() + 1
    return entries


def split_amounts(text: str) -> list[str]:
    """As `split`, but the comma of $5,500 or of 5,000 is part of its number."""
    if "[" in text or "'" in text or '"' in text:
        return split(text)
    has_currency = re.search(r"[^\d\s.,%/eE+_-]", text.replace("null", ""))
    if has_currency:
        return re.split(r"(?<!\d),|,(?!\d)", text)
    if not re.search(r"\d,0\d", text):
        return text.split(",")
    if re.fullmatch(r"\d{1,3}(,\d{3})+(\.\d+)?", text):
        return [text]
    raise InputError(f"cannot tell the numbers in {text} apart; write them without inner commas")
