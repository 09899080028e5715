"""One line for each error that is the user's to mend, without Hydra's insides."""

import re
import shlex

from hydra.errors import HydraException, OverrideParseException
from omegaconf.errors import GrammarParseError, MissingMandatoryValue, OmegaConfBaseException

from kspjax.command.parsing import quoting
from kspjax.errors import InputError

MISTAKES = (InputError, HydraException, OmegaConfBaseException, OSError)
_CHOSEN_FIRST = {"instance.path": "instance=file", "algorithm.path": "algorithm=file"}
_OWN = {
    "algorithm": ". A rule of your own needs DIR/algorithm/NAME.yaml, and --config-dir DIR",
    "instance": ". For a file of your own, write instance=file instance.path=PATH",
}


def explained(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, FileExistsError):
        return f"{error.filename} is a file, where a directory is needed"
    if isinstance(error, OSError) and error.filename:
        return f"cannot use {error.filename}: {error.strerror}"
    if isinstance(error, MissingMandatoryValue):
        return f"{error.full_key} is needed: add {error.full_key}=..."
    if isinstance(error, GrammarParseError) and str(error.full_key).startswith("hydra.runtime"):
        return "Hydra cannot work in a directory whose name has a stray ${; choose another"
    if isinstance(error, OverrideParseException):
        return f"cannot read {error.override!r}; {_quoting_hint(error.override)}"
    return _reworded(str(error)) if isinstance(error, MISTAKES) else repr(error)


def _quoting_hint(override: str) -> str:
    key, _, text = override.partition("=")
    if not text:
        return "write key=value"
    if (entries := quoting.listed(text)) is None:
        kind, value = "text", quoting.typed_amount(text)
    else:
        kind, value = "a list", quoting.typed_list(quoting.split(entries), quoting.typed_amount)
    word = re.sub(r'["$`\\]', r"\\\g<0>", f"{key}={value}")
    word = word.replace("!", "\"'!'\"")  # within double quotes it would recall an old command
    return f'for {kind}, write "{word}"'


def _reworded(message: str) -> str:
    if unknown := re.match(r"Could not override '([^']*)'\.", message):
        if unknown[1] in _CHOSEN_FIRST:
            return f"{unknown[1]} needs {_CHOSEN_FIRST[unknown[1]]}"
        advice = "add --help to the command to see the keys that it has"
        if "." not in (key := unknown[1]):
            advice += f", in case you meant algorithm.{key} or instance.{key}"
        return f"unknown key {unknown[1]}; {advice}. In a sweep, every job must have it"
    if several := re.match(r"Ambiguous value for argument '(.*)'", message):
        key, _, text = several[1].partition("=")
        as_list = f"if {key} takes a list, write {shlex.quote(f'{key}=[{text}]')}"
        return f"{several[1]} has several values; add -m to run each or, {as_list}"
    if plugin := re.search(r"Could not (find|load) 'hydra/\w+/(joblib|submitit|optuna)", message):
        extra = plugin[2].replace("submitit", "slurm")
        return f"this needs the {extra} extra; in the checkout, run: pip install '.[{extra}]'"
    if option := re.search(r"Could not find '(.*)/(.*)'\s+Available.*:((?:\n\t.*)+)", message):
        group, choices = option[1], ", ".join(option[3].split())
        return f"unknown {group} {option[2]!r}; choose from {choices}{_OWN.get(group, '')}"
    if entry := re.search(r"Could not load '(\w+)/(.*)'", message):
        return f"unknown {entry[1]} {entry[2]!r}; --help lists the choices"
    return " ".join(re.split(r"\n\s*(Config search path|full_key)", message)[0].split())
