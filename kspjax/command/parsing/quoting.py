"""Writes text in Hydra's grammar and the shell's, so that it reaches the program unchanged."""

import re
import shlex
from collections.abc import Callable

from hydra.core.override_parser.types import Quote, QuotedString

from kspjax.errors import InputError

_QUOTED = r"""\s*(?:'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*")\s*"""
# An entry in inner quotes, or a text whose commas all stand within brackets.
_ENTRY = re.compile(rf"{_QUOTED}(?=,|\Z)|(?:\[(?:[^][]|\[[^][]*\])*\]|\([^()]*\)|[^,])*", re.DOTALL)
_LIST = re.compile(rf"\[((?>(?<=[\[,]){_QUOTED}(?=[,\]])|[^][]|\[[^][]*\])*)\]", re.DOTALL)
_IN_QUOTES = re.compile(r"""(['"]).*\1""", re.DOTALL)
# Hydra reads some short words as values.
_WORD = re.compile(r"(?!(true|false|inf|nan|null)\Z)[./]*[a-z][\w./-]*", re.ASCII | re.IGNORECASE)
_NUMBER = re.compile(r"(?=.{,15}\Z)[-+]?[\d.]+([eE][-+]?\d+)?", re.ASCII)  # a float keeps 15 digits


def escaped(text: str) -> str:
    """As a configuration must hold it, where ${ begins an interpolation and ??? is missing."""
    return "${oc.decode:???}" if text == "???" else re.sub(r"(\\*)\$\{", r"\1\1\\${", text)


def written(setting: object, escape: Callable[[str], str] = escaped) -> str:
    """Data as it stands after the = of an override. Text stays text, whatever it looks like."""
    if isinstance(setting, list | tuple):
        return f"[{','.join(written(each, escape) for each in setting)}]"
    if isinstance(setting, dict):
        pairs = (f"{key}:{written(each, escape)}" for key, each in setting.items())
        return "{" + ",".join(pairs) + "}"
    if not isinstance(setting, str):
        return "null" if setting is None else str(setting).lower()
    if _WORD.fullmatch(setting):
        return setting
    return QuotedString(escape(setting), Quote.single).with_quotes()


def typed_path(text: str) -> str:
    return text if text.lower() == "null" else written(text)


def typed_name(text: str) -> str:
    """A whole number counts columns or sheets, but 1e3 and 2024.10 are names."""
    return text if text.isascii() and text.isdigit() else typed_path(text)


def typed_amount(text: str) -> str:
    """As a float, 1.500 would lose the zeros which show that its point may part thousands."""
    is_number = _NUMBER.fullmatch(text) and not re.fullmatch(r"[1-9]\d{0,2}\.\d\d0", text)
    return text if is_number else typed_name(text)


def for_the_shell(argument: str) -> str:
    """One word, with the quotes after its key."""
    key, equals, text = argument.partition("=")
    if not text or shlex.quote(key) != key:
        return shlex.quote(argument)
    is_clearer = "'" in text and not re.search(r"""["$`\\!]""", text)  # in double quotes
    return key + equals + (f'"{text}"' if is_clearer else shlex.quote(text))


def listed(text: str) -> str | None:
    """What stands between the brackets, if the text is one list."""
    found = _LIST.fullmatch(text)
    return found[1] if found else None


def typed_list(entries: list[str], write: Callable[[str], str]) -> str:
    stripped = [entry.strip() for entry in entries if entry.strip()]
    kept = (each if _is_for_hydra(each) else write(each) for each in stripped)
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
