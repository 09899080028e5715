"""The configuration keys of the experiments.

Hydra composes each experiment once, and its task then runs on changed copies. An experiment that
hands its keys to a public function is stopped there, since that function has a walk of its own.
"""

import copy
import io
import shutil
import sys
from contextlib import ExitStack, redirect_stderr, redirect_stdout, suppress
from functools import cache, wraps
from pathlib import Path
from unittest import mock

from hydra.core.hydra_config import HydraConfig
from omegaconf import OmegaConf, open_dict

from kspjax import InputError, Selector, tracking
from kspjax.command.task import run_task
from kspjax.support.targets import locate
from tests.command.running import run
from tests.options import inputs, simulations
from tests.options.modes import Mode, Other, as_other, label

FORMAT_2 = Path(__file__).parents[1] / "fixtures" / "format_2"


class Reached(Exception):
    """The experiment has called its function."""


@cache
def composed(line):
    found = []

    def keep(config):
        found.extend([config, HydraConfig.get()])

    with mock.patch("kspjax.command.task.run_task", keep):
        run(f"{line} hydra.run.dir=job compilation_cache=false")
    return found


def described(given):
    if isinstance(given, list | tuple):
        return list(map(described, given))
    return getattr(given, "digest", "a callback" if callable(given) else given)


def outcome_of(line, function=None):
    """What the function and the tracker were handed, what was printed, and the files."""

    def outcome(text=inputs.HEADER + inputs.ROWS, whole=False, **changes):
        config, hydra = composed(line)
        config, seen, printed = copy.deepcopy(config), [], io.StringIO()
        with open_dict(config):
            for key, value in changes.items():
                OmegaConf.update(config, key, value, merge=False)
        shutil.rmtree("job", ignore_errors=True)
        Path("job").mkdir()
        Path("offers.csv").write_text(inputs.HEADER + inputs.ROWS)
        with ExitStack() as stack:
            for patch in _stand_ins(hydra, text, seen):
                stack.enter_context(patch)
            if function is not None:
                spy = _spy(locate(function), seen, stops=not whole)
                stack.enter_context(mock.patch(function, spy))
            try:
                with redirect_stdout(printed), redirect_stderr(printed), suppress(Reached):
                    run_task(config)
            except SystemExit as refusal:
                raise InputError(refusal.code) from None
        files = {path.name: path.read_text() for path in Path("job").glob("*.csv")}
        return seen, printed.getvalue(), files, sorted(Path("job").glob("*.state"))

    return outcome


def _spy(function, seen, stops):
    @wraps(function)
    def call(*arguments, **options):
        seen.append(described([*arguments, *options.items()]))
        if stops:
            raise Reached
        return function(*arguments, **options)

    return call


def _stand_ins(hydra, text, seen):
    """Nothing reaches W&B, and no figure is drawn."""
    track, offer = tracking.track, Selector.offer

    def untracked(settings, *rest):
        seen.append(tracking.checked(settings))
        return track({"mode": "none"}, *rest)

    def noted_offer(selector, *arguments, **options):
        seen.append((arguments, options))
        return offer(selector, *arguments, **options)

    return [
        mock.patch.object(HydraConfig, "get", return_value=hydra),
        mock.patch.object(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode("cp1251")))),
        mock.patch.object(Selector, "offer", noted_offer),
        mock.patch("kspjax.tracking.track", untracked),
        mock.patch("kspjax.experiments.workspace.create_workspace", lambda *names: repr(names)),
        mock.patch("kspjax.command.job.Job.save_figure"),
        mock.patch("kspjax.experiments.backtest.rule_settings", return_value={}),  # it needs Hydra
    ]


def handed_on(options):
    """The function's own options, as keys. Each shows in what the function is handed."""
    objects = "algorithms", "ordinary", "on_result", "on_step"
    others = {name: as_other(entry) for name, entry in options.items() if name not in objects}
    return {name: Other(each.value, nonsense=each.nonsense) for name, each in others.items()}


def rule(name, **parameters):
    return {"_target_": f"kspjax.algorithms.{name}", **parameters}


GENERATED = {"_target_": "kspjax.instances.generate", "family": "top_k", "n": 12, "k": 1}
TABLE = {"_target_": "kspjax.instances.read_instances", "path": "offers.csv", "capacity": 4}
TEAMS = {"instance": TABLE | {"features": ["team", "size"]}, "at_most_each": 1, "category": "team"}
NO_RESULT = "it is about where things are kept"
SHARED = {
    "algorithm": rule("resolve", pace=2),
    "instance": GENERATED,
    "seed": 2,
    "prediction_error": 0.5,
    "at_most": 1,
    "at_most_each": Other(0, TEAMS),
    "category": Other("size", TEAMS),
    "values_from": Other("offers.csv", {"instance": TABLE | {"value": "gain"}}),
    "out": Other("elsewhere", same=NO_RESULT, nonsense=()),
    "device": simulations.COMMON["device"],
    "backend": simulations.COMMON["backend"],
    "compilation_cache": Other(True, same=NO_RESULT),
    "tracking.mode": "online",
    "tracking.project": Other("mine", nonsense=("a/b",)),
    "tracking.entity": label("mine"),
    "tracking.group": label("mine"),
    "tracking.tags": Other(["mine"], nonsense=([""],)),
    "tracking.timeout": 5,
    "tracking.no_such_key": 1,
}
HARDWARE = handed_on({key: SHARED[key] for key in ("device", "backend")})
ITEMS = "tracking.no_such_key instance prediction_error at_most at_most_each category values_from"
RUN_DETAILS = "tracking.group tracking.tags tracking.timeout"
TRACKING = f"tracking.mode tracking.project tracking.entity {RUN_DETAILS}"
FEW_ITEMS = "instance=uncorrelated instance.n=8"
A_LOG = "instance.path=offers.csv instance.capacity=4 period=1"
STREAM = "algorithm=greedy capacity=5"
TOSSES = {"_target_": "tests.options.simulations.tosses"}
REMEMBERS = {"_target_": "tests.options.rules.remembers"}
TIMED_RECORD = '{"value": 5, "weight": 2, "time": "2024-01-09"}\n'
SELECT = {
    **inputs.COLUMNS,
    **inputs.TEXT,
    "n": Other(1, {"algorithm": rule("resolve"), "n": 9}),
    "seed": Other(2, {"algorithm": TOSSES, "capacity": 99, **inputs.at_times(*["2024-01-01"] * 8)}),
    "algorithm": rule("pacer", pace=0),
    "period": "1h",
    "fractional": True,
    "history": Other("offers.csv", {"algorithm": REMEMBERS, **inputs.at_times("2024-01-03")}),
    "announced": Other("offers.csv", {"features": ["team"]}),
    "state": label("job/live.state"),
    "max_gap": Other("90d", {"time": "later", **inputs.with_row(5, later="2024-05-01")}),
    "counted": Other(["items"], {"capacity": [5, 1]}),
    "sheet": 2,
    "as_file": Other(True, inputs.WITH_A_TOTAL),
    "row_names": Other(True, {"text": "value,weight,time\nfirst,5,2,2024-01-01\n"}),
    "total_lines": Other([2], {"as_file": True}),
    "period_start": Other("12:00", inputs.at_times("2024-01-01 11:00", "2024-01-01 13:00")),
    "carry_over": Other(True, inputs.at_times("2024-01-01", "2024-01-02", "2024-01-02")),
    "spent": 5,
    "protocol": Other("jsonl", {"history": "offers.csv", "text": TIMED_RECORD}),
}


def experiment(name, line, options, function=None, refused="tracking.no_such_key", same=None):
    outcome = outcome_of(f"experiment={name} {line}", function)
    options, to_the_end = SHARED | options, {"whole": True}  # the function refuses the nonsense
    return Mode(f"experiment={name}", outcome, {}, options, refused, same or {}, to_the_end)


MODES = [
    experiment(
        "evaluate",
        f"algorithm=greedy {FEW_ITEMS}",
        handed_on(simulations.EVALUATE) | {"fresh": True},
        "kspjax.evaluate",
    ),
    experiment("tune", FEW_ITEMS, handed_on(simulations.TUNE) | {"fresh": True}, "kspjax.tune"),
    experiment(
        "adversary",
        "",
        handed_on(simulations.FIND_WORST),
        "kspjax.find_worst",
        "tracking.no_such_key prediction_error at_most",
    ),
    experiment(
        "hat",
        "algorithm=greedy m=2",
        {"m": [3], "orders": 64, "rivals": True, **HARDWARE},
        "kspjax.evaluate",
        ITEMS,
    ),
    experiment(
        "minimax", f"{FEW_ITEMS} floor=0.5", handed_on(simulations.MINIMAX), "kspjax.minimax"
    ),
    experiment("frontier", "", handed_on(simulations.FRONTIER), "kspjax.frontier", ITEMS),
    experiment(
        "backtest",
        f"algorithm=greedy {A_LOG}",
        handed_on(simulations.BACKTEST) | {"period": 2, "decisions": Other(False, {"whole": True})},
        "kspjax.backtest",
    ),
    experiment(
        "paper",
        "",
        {
            "orders": 2000,
            "rules": Other(
                {
                    "virtual": rule("optimistic"),
                    "optimistic": rule("optimistic"),
                    "babaioff": rule("babaioff"),
                }
            ),
        },
        "kspjax.experiments.claims.across_samples",
        f"{ITEMS} algorithm",
    ),
    experiment(
        "proof",
        "count=1",
        {"n": 8, "count": 2, "algorithm": rule("guarded", ramp_height=0)},
        "kspjax.experiments.proof.evaluate",
        ITEMS,
    ),
    experiment(
        "ranks",
        "max_k=1 n=9 simulated_k=[1] simulated_n=9 orders=64",
        {
            "max_k": Other(2, {"whole": True}),
            "n": Other(5, {"whole": True}),
            "simulated_k": [2],
            "simulated_n": 5,
            "orders": 128,
        },
        "kspjax.evaluate",
        f"{ITEMS} algorithm",
    ),
    experiment(
        "regret",
        "sizes=[4,8] orders=64",
        {"sizes": [4, 9], "capacity_per_item": 0.2, "orders": 128, **HARDWARE},
        "kspjax.evaluate",
        ITEMS,
    ),
    experiment(
        "report",
        f"runs={FORMAT_2 / 'job'}",
        {"runs": Other(str(FORMAT_2 / "tuning"), nonsense=("bogus",)), "device": "gpu"},
        "kspjax.experiments.report.build_report",
        f"{ITEMS} {TRACKING} algorithm seed device backend",
    ),
    experiment(
        "workspace",
        "",
        {"device": "gpu"},
        refused=f"{ITEMS} {RUN_DETAILS} algorithm seed device backend out",
        same={"tracking.mode": "a workspace is online in any mode"},
    ),
    experiment(
        "select",
        f"{STREAM} period=1d time=time",
        SELECT | {"device": "gpu"},
        refused=f"{ITEMS} {TRACKING} device out announced sheet",
    ),
    Mode(
        "experiment=select, without periods",
        outcome_of(f"experiment=select {STREAM} n=2"),
        {},
        {
            **{key: inputs.BARE[key] for key in ("date_order", "time_unit")},
            "zone": inputs.COLUMNS["zone"],
            "max_gap": "90d",
            "history": "offers.csv",
            "announced": Other(
                "offers.csv",
                {
                    "algorithm": {"_target_": "tests.options.rules.told"},
                    "features": ["prediction=gain"],
                },
            ),
        },
        refused="zone date_order time_unit max_gap history",
    ),
    Mode(
        "experiment=minimax, without a floor",
        outcome_of("experiment=minimax", "kspjax.search.minimax.Search"),
        {},
        {key: SHARED[key] for key in ("instance", "prediction_error", "at_most")},
        refused="instance prediction_error at_most",
    ),
    Mode(
        "experiment=evaluate, without tracking",
        outcome_of(f"algorithm=greedy {FEW_ITEMS} tracking=none", "kspjax.evaluate"),
        {},
        {key: SHARED[key] for key in TRACKING.split()[1:]},
        refused=TRACKING,
    ),
]
