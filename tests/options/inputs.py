"""The options of the functions that make, read or solve instances, and of the formulas."""

import inspect
import io
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import kspjax
from kspjax import Distribution, Instance, algorithms, instances, offline, theory
from kspjax.instances.generators import FAMILIES
from tests.options.modes import Mode, Other, as_other, label

HEADER = "value,weight,gain,size,team,time,later\n"
ROWS = "5,2,1,4,1,2024-01-01 22:30,2024-03-01\n6,3,9,1,2,2024-01-01 23:30,2024-03-09\n"


WITH_A_TOTAL = {
    "text": "name,value,weight,time\na,5,2,2024-01-01\nb,6,1,2024-01-01\nTotal,11,3,2024-01-01\n"
}


def with_row(value, later="2024-03-10"):
    return {"text": f"{HEADER}{ROWS}{value},1,1,1,1,2024-01-02 09:00,{later}\n"}


def at_times(*times):
    return {"text": "value,weight,time\n" + "".join(f"5,3,{time}\n" for time in times)}


# These hold for files, frames and the stream of experiment=select. `text` is the table.
COLUMNS = {
    "capacity": 4,
    "value": "gain",
    "weight": "size",
    "features": ["team"],
    "categories": ["team"],
    "time": "later",
    "zone": Other("Europe/Berlin", nonsense=("bogus", -99)),
    "date_order": Other("dmy", at_times("03/04/2024", "04/04/2024")),
    "time_unit": Other("d", at_times(1, 2)),
    "decimal": Other("comma", with_row("1.234")),
    "bad_rows": Other("skip", with_row("lots")),
    "blank_values": Other("zero", with_row("")),
    "negative_values": Other("pass", with_row(-1)),
    "totals": Other("keep", WITH_A_TOTAL),
}
TEXT = {
    "delimiter": Other("!", {"text": (HEADER + ROWS).replace(",", "!")}),
    "encoding": Other("cp1251", {"text": HEADER.replace("value", "цена") + ROWS, "value": "цена"}),
    "header": Other(3, {"text": f"{HEADER}{ROWS.splitlines()[0]}\n{HEADER}{ROWS}"}),
    "other_tables": Other(
        "skip", {"text": f"{HEADER}{ROWS}\nsize,gain,value,weight,team,time,later\n{ROWS}"}
    ),
}
FILE = COLUMNS | TEXT | {"id": "size", "sheet": 2, "concatenate": True}
ACTUAL = {"actual_weight": "size"}
WITHOUT_TIMES = {"zone": COLUMNS["zone"], "date_order": "dmy", "time_unit": "d"}
BARE = {name: as_other(entry).value for name, entry in FILE.items()}


def contents(made):
    listed = made if isinstance(made, list) else [made]
    return [(each.digest, each.ids, each.category_names) for each in listed]


def read_text(text=HEADER + ROWS, path="offers.csv", **options):
    Path(path).write_text(text, "cp1251")
    return contents(instances.read_instances(path, **options))


def read_folder(**options):
    Path("days").mkdir(exist_ok=True)
    for day in 1, 2:
        Path(f"days/{day}.csv").write_text(HEADER + ROWS)
    return contents(instances.read_instances("days", **options))


def frame(text=HEADER + ROWS):
    return pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)


def read_workbook(**options):
    with pd.ExcelWriter("offers.xlsx") as workbook:
        frame().to_excel(workbook, sheet_name="first", index=False)
        frame()[::-1].to_excel(workbook, sheet_name="second", index=False)
    return contents(instances.read_instances("offers.xlsx", **options))


def read_frame(text=HEADER + ROWS, **options):
    made = instances.from_table(frame(text), **options)
    return contents(made), made.name


def attributes(**arguments):
    made = Instance(**arguments)
    named = made.name, made.notes, made.lines, made.reading, [each.name for each in made.budgets]
    return contents(made), named


def first_draws(made):
    return next(made.draws(4, seed=0)).values.tolist(), made.example.digest


def distribution_and_name(**arguments):
    made = Distribution(lambda rng, shape: rng.random(shape), **arguments)
    return first_draws(made), made.name


def items_of(function):
    return lambda **arguments: contents(function(**arguments))


def matroid_and_name(kind, given, **options):
    made = getattr(instances, kind)([1, 2], given, **options)
    return contents(made), made.name


def stored_counts(**options):
    if not Path("stored").exists():
        kspjax.evaluate(algorithms.greedy(), Instance([1], [1], 1), orders=64).save("stored")
    return kspjax.load_results("stored", **options)[0].item_probabilities is None


GENERATED = {
    "n": 40,
    "seed": 1,
    "max_weight": 50,
    "capacity": "20%",
    "tail": 2,
    "keywords": 3,
    "k": 2,
    "m": 3,
    "budgets": 2,
    "vertices": 5,
    "limit": 2,
    "depth": 1,
    "branching": 2,
    "slots": 5,
    "degree": 1,
    "dimension": 5,
    "nonzero": 1,
    "prime": 3,
}
MATROIDS = {
    "graphic": [(0, 1), (1, 2)],
    "laminar": [([0, 1], 1)],
    "transversal": [[0], [0, 1]],
    "linear": [[1, 2], [2, 1]],
}
TEAMS = Instance([1, 2], [1, 1], 2, features={"team": [0, 1]})
UNIFORM = instances.distribution("uniform_values", n=3)
HARD_TO_PACK = instances.strongly_correlated(200, max_weight=10**6)

MODES = [
    *(
        Mode(
            f"kspjax.instances.{name}",
            items_of(family),
            {"n": 30} if "n" in inspect.signature(family).parameters else {},
            {
                key: GENERATED[key]
                for key in inspect.signature(family).parameters
                if key in GENERATED
            },
        )
        for name, family in FAMILIES.items()
    ),
    Mode(
        "kspjax.instances.generate",
        items_of(instances.generate),
        {"family": "top_k", "n": 30},
        {"count": 2, "seed": 1, "k": 2, "tail": 2, "fractional": True},
        refused="tail",
    ),
    Mode(
        "kspjax.instances.distribution",
        lambda **arguments: first_draws(instances.distribution(**arguments)),
        {"family": "top_k", "n": 30},
        {"count": 2, "seed": 1, "k": 2, "fractional": True},
        refused="count",
    ),
    *(
        Mode(
            f"kspjax.instances.{kind}",
            partial(matroid_and_name, kind, given),
            {},
            {"name": label("mine"), "features": {"team": [0, 1]}}
            | ({"prime": 3} if kind == "linear" else {}),
        )
        for kind, given in MATROIDS.items()
    ),
    *(
        Mode(
            f"kspjax.instances.{name}, for edges",
            read,
            {"endpoints": ["gain", "team"]},
            {"endpoints": ["team", "gain"], "capacity": 4, "weight": "size", "time": "later"}
            | ACTUAL,
            refused="capacity weight time actual_weight",
        )
        for name, read in (("read_instances", read_text), ("from_table", read_frame))
    ),
    Mode(
        "kspjax.instances.hard",
        items_of(instances.hard),
        {"n": 4},
        {"n": 5, "k": 2, "fractional": True},
    ),
    Mode(
        "kspjax.instances.with_predictions",
        items_of(instances.with_predictions),
        {"instance": TEAMS, "error": 0.5},
        {"seed": 1},
    ),
    Mode(
        "kspjax.instances.read_instances, from text",
        read_text,
        {"capacity": 5, "time": "time"},
        FILE | ACTUAL | {"fractional": True},
        refused="sheet",
        same={"concatenate": "one file is one table either way"},
    ),
    Mode(
        "kspjax.instances.read_instances, without times",
        read_text,
        {"capacity": 5},
        WITHOUT_TIMES,
        refused="zone date_order time_unit",
    ),
    Mode(
        "kspjax.instances.read_instances, from a folder",
        read_folder,
        {"capacity": 5},
        {"concatenate": True},
    ),
    Mode(
        "kspjax.instances.read_instances, from a workbook",
        read_workbook,
        {"capacity": 5, "sheet": 1},
        {name: BARE[name] for name in ("sheet", "delimiter", "encoding")},
        refused="delimiter encoding",
        is_slow=True,
    ),
    Mode(
        "kspjax.instances.read_instances, from JSON",
        read_text,
        {"text": '[{"value": 5, "weight": 2}]', "path": "offers.json", "capacity": 5},
        {name: BARE[name] for name in ("sheet", "header", "other_tables")},
        refused="sheet header other_tables",
    ),
    Mode(
        "kspjax.instances.read_instances, from a benchmark",
        read_text,
        {"text": "2 5\n5 2\n6.000 3\n", "path": "items.kp"},
        {name: BARE[name] for name in sorted(BARE.keys() - {"header", "encoding", "concatenate"})}
        | {"zone": COLUMNS["zone"]}
        | ACTUAL,
        refused="value weight id features categories time zone date_order time_unit bad_rows "
        "blank_values negative_values totals delimiter other_tables sheet actual_weight",
    ),
    Mode(
        "kspjax.instances.from_table",
        read_frame,
        {"capacity": 5, "time": "time"},
        COLUMNS | ACTUAL | {"id": "size", "name": label("mine"), "fractional": True},
    ),
    Mode(
        "kspjax.Instance",
        attributes,
        {"values": [1, 2], "weights": [1, 1], "capacity": 1},
        {
            "name": label("mine"),
            "ids": ["a", "b"],
            "notes": ["made up"],
            "lines": [2, 3],
            "reading": {"value": "gain"},
            "barred": Other([1], nonsense=("bogus", -5, [-1], [2], [0.5])),
            "features": {"team": [0, 1]},
            "elapsed": [0.2, 0.7],
            "budget_names": ["money"],
            "times": np.array([0, 1], "datetime64[D]"),
            "zone": Other(
                "Europe/Berlin", {"times": np.array([0, 1], "datetime64[D]")}, nonsense=("bogus",)
            ),
            "category_names": {0: "red"},
            "fractional": True,
            "actual_weights": [1, 2],
        },
    ),
    Mode(
        "kspjax.Instance, without times",
        attributes,
        {"values": [1, 2], "weights": [1, 1], "capacity": 1},
        {"zone": COLUMNS["zone"]},
        refused="zone",
    ),
    Mode("kspjax.Instance.at_most", items_of(TEAMS.at_most), {"count": 1}, {"each": "team"}),
    Mode(
        "kspjax.Distribution",
        distribution_and_name,
        {"n": 3, "capacity": 1},
        {"capacity": 2, "name": label("mine"), "seed": 1, "fixed_order": True, "fractional": True},
    ),
    Mode("kspjax.load_results", stored_counts, {}, {"item_probabilities": False}),
    Mode(
        "kspjax.offline.solve",
        lambda **arguments: offline.solve(**arguments).proven,
        {"instance": HARD_TO_PACK},
        {"time_limit": 1e-9},
    ),
    Mode(
        "kspjax.theory.rank_probabilities",
        lambda **arguments: theory.rank_probabilities(**arguments).tolist(),
        {"rule": "virtual", "k": 2},
        {"n": 10, "sample_fraction": 0.2, "reference_rank": 2},
        refused="reference_rank",
    ),
    Mode("kspjax.theory.optimistic_limit", theory.optimistic_limit, {}, {"sample_fraction": 0.2}),
]
