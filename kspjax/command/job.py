"""What an experiment is handed: its settings, its inputs, and a place for what it makes."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from kspjax.command import instance_options
from kspjax.command.parsing.arguments import Settings, command_line, shown_path, typed
from kspjax.command.trust import unblocked
from kspjax.errors import InputError
from kspjax.instances import Instance
from kspjax.results import Results
from kspjax.results.backtests import Backtest
from kspjax.support import storage
from kspjax.support.options import check_switches
from kspjax.support.targets import instantiate
from kspjax.support.terminal import WIDTH

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from kspjax.core.algorithm import Algorithm

_STANDARD_INSTANCES = "kspjax.experiments.inputs.one_of_each"


@dataclass
class Job:
    config: dict[str, Any]
    directory: Path
    overrides: list[str] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)  # that a follow-up command needs too
    sweep: str | None = None  # the directory of the sweep that the job is part of
    log: Callable[[dict[str, float]], Any] | None = None  # sends a search's step to the tracker
    files: list[str] = field(default_factory=list)
    said: list[str] = field(default_factory=list)
    choices: dict[str, Any] = field(default_factory=dict)  # the option of each of Hydra's groups
    config_name: str = "config"

    @cached_property
    def algorithms(self) -> "list[Algorithm] | None":
        """None stands for every built-in rule."""
        from kspjax.core.stored_algorithm import from_configuration

        given = self.config.get("algorithm")
        if not given or given == {"all": True}:
            return None
        return from_configuration(given)

    @property
    def algorithm(self) -> "Algorithm":
        if self.algorithms is None or len(self.algorithms) != 1:
            raise InputError("this experiment takes one algorithm, such as algorithm=babaioff")
        return self.algorithms[0]

    @cached_property
    def instances(self) -> list[Instance]:
        built = instantiate(instance_options.source(self.config), unblocked)
        instances = built if isinstance(built, list) else [built]
        if not all(isinstance(each, Instance) for each in instances):
            raise InputError("instance needs a _target_ that gives an Instance, or a list of them")
        instances = instance_options.applied(instances, self.config)
        return self._applicable(instances) if self.has_default_instances else instances

    @property
    def has_default_instances(self) -> bool:
        given = self.config.get("instance")
        is_standard = isinstance(given, dict) and given.get("_target_") == _STANDARD_INSTANCES
        return is_standard and not any("instance.families=" in each for each in self.overrides)

    def _applicable(self, instances: list[Instance]) -> list[Instance]:
        """Nobody chose these, so a k-secretary rule is not refused over their weights."""
        picky = [each.name for each in self.algorithms or [] if each.definition.equal_weights]
        kept = [instance for instance in instances if instance.k is not None]
        if not picky or not 0 < len(kept) < len(instances):
            return instances
        left_out = " and ".join(instance.name for instance in instances if instance.k is None)
        kept[0].notes += (f"{picky[0]} needs equal weights, which leaves out {left_out}",)
        return kept

    def arguments_for(self, function: Callable[..., Any]) -> dict[str, Any]:
        """The top-level settings that the function takes as keywords, under the same names."""
        taken = inspect.signature(function).parameters.values()
        keywords = [each for each in taken if each.kind is each.KEYWORD_ONLY]
        return {
            each.name: self.switch(each.name) if _is_a_switch(each) else self.config[each.name]
            for each in keywords
            if each.name in self.config
        }

    def switch(self, name: str) -> bool | None:
        """Hydra leaves no and off as text, which Python would take for true."""
        if self.config[name] is not None:
            check_switches(**{name: self.config[name]})
        return self.config[name]

    def say(self, text: str) -> None:
        self.said.append(text)
        print(text, flush=True)

    def command(self, settings: Settings) -> str:
        """A line for the shell that gives another job these values."""
        return command_line([*(typed(key, value) for key, value in settings.items()), *self.flags])

    def path(self, name: str) -> Path:
        """Where to write a file that belongs to the job's results."""
        if name not in self.files:
            self.files.append(name)
        return self.directory / name

    def shown(self, name: str = "") -> str:
        """A path as the user would type it."""
        return shown_path(self.directory / name)

    def save_results(self, results: Results) -> None:
        results.save(self.directory)
        for name in ("results.csv", "results.json", "items.npz"):
            self.path(name)

    def save_backtest(self, backtest: Backtest) -> None:
        backtest.save(self.directory)
        for name in ("backtest.csv", "backtest.json"):
            self.path(name)

    def save_backtest_figures(self, backtest: Backtest) -> None:
        from kspjax.report.backtest_figures import period_figure, spending_figure

        self.save_figure("periods.png", period_figure(backtest))
        self.save_figure("spending.png", spending_figure(backtest))

    def save_figure(self, name: str, figure: "Figure") -> None:
        from kspjax.report.style import save_png_and_pdf

        pdf = save_png_and_pdf(figure, self.path(name))
        self.path(pdf.relative_to(self.directory).as_posix())

    def save_search(
        self, kind: str, metric: str, history: list[dict[str, float]], instance: str = ""
    ) -> None:
        from kspjax.report.figures import search_figure

        record = {
            "kind": kind,
            "algorithm": self.algorithm.name,
            "instance": instance,
            "metric": metric,
        }
        storage.write_json(self.path("search.json"), {**record, "history": history})
        self.save_figure("search.png", search_figure({**record, "history": history}))

    def say_files(self) -> None:
        names = [
            name.replace(".png", ".png (and .pdf)") for name in self.files if ".pdf" not in name
        ]
        place, files = f"In {self.shown()}:", ", ".join([*names, "run.json"])
        separator = " " if len(place) + len(files) < WIDTH else "\n  "
        self.say(f"\n{place}{separator}{files}")


def _is_a_switch(parameter: inspect.Parameter) -> bool:
    """`carry_over` is none, since it may be a number too."""
    return isinstance(parameter.default, bool) and Any not in get_args(parameter.annotation)
