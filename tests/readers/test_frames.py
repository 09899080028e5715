"""Workbooks, Parquet, JSON Lines and tables in memory."""

import io
import json
import re
import sys
import zipfile
from datetime import date
from decimal import Decimal

import numpy as np
import pytest

from kspjax.errors import InputError
from kspjax.instances import as_kp_text, from_table, read_instances

COLUMNS = {"id": ["01", "02"], "Profit": [1.234, 0.1], "Cost": [3, 4]}
EXPECTED = "2 100\n1.234 3\n0.1 4\n"


def workbook(**sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        sheet["A4"].number_format = "000"
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def test_a_workbook(read):
    rows = [["Report"], [], list(COLUMNS), [7, 1.234, 3], ["08", "0,1", "4 €"], ["Total", "=B4"]]
    instance = read(workbook(notes=[["by", "me"]], data=rows))
    assert (as_kp_text(instance), instance.ids) == (EXPECTED, ["007", "08"])
    assert instance.notes[-1] == "read the sheet 'data'"


def test_two_sheets_of_items_need_the_option(read):
    content = workbook(May=[["v", "w"], [1, 2]], June=[["v", "w"], [3, 4]])
    with pytest.raises(InputError, match=r"several sheets.*instance.sheet=NAME"):
        read(content)
    assert [read(content, sheet=sheet).values[0] for sheet in ("june", 2)] == [3, 1]


@pytest.mark.parametrize("cell", [date(2025, 1, 2), True, "#DIV/0!"])
def test_a_cell_of_another_type_is_no_number(read, cell):
    with pytest.raises(InputError, match=r"row 2, column 2.*is not a number"):
        read(workbook(data=[["v", "w"], [1, cell]]))


@pytest.mark.parametrize("result", [b"<v />", b"<v>0</v>", b"<v>2</v>"])
def test_formulas_need_their_results(read, result):
    source = zipfile.ZipFile(io.BytesIO(workbook(data=[["v", "w"], ["=1+1", "=2+2"], [1, 2]])))
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as book:
        for name in source.namelist():
            book.writestr(name, re.sub(rb"<v ?/>|<v></v>", result, source.read(name)))
    if result == b"<v>2</v>":
        assert read(saved.getvalue()).values.tolist() == [2, 1]
        return
    with pytest.raises(InputError, match=r"row 2.*open the workbook.*save it"):
        read(saved.getvalue(), bad_rows="skip", blank_values="zero")


def test_a_parquet_dataset_is_one_table(tmp_path):
    arrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    table = arrow.table(COLUMNS)
    parquet.write_to_dataset(table, tmp_path / "hive", partition_cols=["Cost"])
    for folder in ("spark", "batch"):
        (tmp_path / folder).mkdir()
        for at, name in enumerate("ab"):
            parquet.write_table(table.slice(at, 1), tmp_path / folder / f"{name}.parquet")
    (tmp_path / "spark" / "_SUCCESS").touch()
    for folder in ("hive", "spark"):
        assert list(map(as_kp_text, read_instances(tmp_path / folder, capacity=100))) == [EXPECTED]
    assert len(read_instances(tmp_path / "batch", capacity=100)) == 2


@pytest.mark.parametrize("indent", [None, 2])
def test_json_arrays(read, indent):
    records = [dict(zip(COLUMNS, row, strict=True)) for row in zip(*COLUMNS.values(), strict=True)]
    rows = [list(COLUMNS), *(list(record.values()) for record in records)]
    for whole in (records, rows, {"page": 1, "data": records}):
        instance = read(json.dumps(whole, indent=indent))
        assert (as_kp_text(instance), instance.ids) == (EXPECTED, ["01", "02"])
    with pytest.raises(InputError, match="not JSON"):
        read(json.dumps(records, indent=indent)[:-9])


def test_polars():
    polars = pytest.importorskip("polars")
    frame = polars.DataFrame(COLUMNS, schema_overrides={"Profit": polars.Float32})
    for table in (frame, frame.lazy()):
        instance = from_table(table, capacity=100)
        assert (as_kp_text(instance), instance.ids) == (EXPECTED, ["01", "02"])
    columns = {"v": [1, None, 1], "w": [2, 3, 5], "x": [0, 0, 0], "note": ["a", None, "Total"]}
    assert from_table(polars.LazyFrame(columns), capacity=9, blank_values="zero").n == 2


def test_a_text_index_gives_the_ids():
    frame = pytest.importorskip("pandas").DataFrame([[1, 2], [3, 4], [4, 6]], ["a", "b", "Total"])
    instance = from_table(frame, capacity=9, value=1, weight=2)
    assert (instance.ids, instance.values.tolist()) == (["a", "b"], [1, 3])


def test_parquet(read):
    arrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    narrow = arrow.array(COLUMNS["Profit"], arrow.float32())
    table = arrow.table({**COLUMNS, "Profit": narrow, "Cost": [Decimal("3.00"), Decimal(4)]})
    parquet.write_table(table, saved := io.BytesIO())
    for instance in (read(saved.getvalue()), from_table(table, capacity=100)):
        assert (as_kp_text(instance), instance.ids) == (EXPECTED, ["01", "02"])


@pytest.mark.parametrize(
    ("module", "start", "extra"),
    [("openpyxl", b"PK\x03\x04", "excel"), ("pyarrow.parquet", b"PAR1\x15", "parquet")],
)
def test_a_missing_extra_is_named(read, monkeypatch, module, start, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf"kspjax\[{extra}\].*pip install"):
        read(start)


def test_json_lines(read):
    content = '{"value": 1.234, "weight": 3}\n\n{"weight": "4", "value": 0.1, "tags": [1]}\n'
    instance = read(content)
    assert (as_kp_text(instance), instance.ids) == (EXPECTED, ["1", "3"])
    for line, message in [('{"value": 1}', "missing"), ('{"value": ', "not JSON"), ("5", "record")]:
        with pytest.raises(InputError, match=f"line 4.*{message}"):
            read(content + line)


@pytest.mark.parametrize(
    "table",
    [
        COLUMNS,
        {"v": np.float32([1.234, 0.1]), "w": np.uint8([3, 4])},
        np.float32([[1.234, 3], [0.1, 4]]),
        np.array([(3, 1.234), (4, 0.1)], dtype=[("weight", int), ("value", float)]),
        [(np.float32(1.234), np.int64(3)), (0.1, 4)],
        [["weight", "value"], [3, 1.234], [4, 0.1]],
        [{"value": 1.234, "weight": 3}, {"weight": 4, "value": 0.1}],
    ],
)
def test_tables_in_memory(table):
    assert as_kp_text(from_table(table, capacity=100)) == EXPECTED


def test_pandas():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame({**COLUMNS, "Cost": pandas.array([None, 4], "Int64")}).set_index("id")
    with pytest.raises(InputError, match=r"row 1, column 3 \('Cost'\).*missing.*set bad_rows=skip"):
        from_table(frame, capacity=100)
    assert from_table(frame, capacity=100, bad_rows="skip").ids == ["02"]
    unnamed = pandas.DataFrame([[3, 1.234], [4, 0.1]])
    assert as_kp_text(from_table(unnamed, capacity=100, value=2, weight=1)) == EXPECTED


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"v": [1, 2], "w": [1]}, "differ in length"),
        ({"v": 1, "w": 2}, "must be a list"),
        (np.ones(3), "two dimensions"),
        (np.ones((2, 3)), "value=NUMBER"),
        ("ads.csv", "not str"),
        ([], "at least 1"),
    ],
)
def test_what_is_no_table(table, message):
    with pytest.raises(InputError, match=message):
        from_table(table, capacity=1)
