"""The check for rules that were made to pick one item."""

from kspjax.core.algorithm import Automatic
from kspjax.core.setting import Setting
from kspjax.core.types import Parameters
from kspjax.errors import InputError


def one_pick(rule: str) -> Automatic:
    def check(_: Parameters, setting: Setting) -> Parameters:
        if (setting.k or 0) > 1:
            raise InputError(f"{rule} picks one item, but {setting.k:,} fit; give it room for one")
        return {}

    return check
