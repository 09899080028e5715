"""Benchmark layouts, folders and limits."""

import csv
import gzip
import io
import runpy
import zipfile
from decimal import Decimal
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kspjax.errors import InputError
from kspjax.instances import Instance, as_kp_text, read_instances
from kspjax.readers import files
from kspjax.readers.formats import cell_rows, decoding

BLOCK = "first\nn 3\nc 10\nz 9\ntime 0.00\n1,5,4,1\n2,3,8.5,0\n3,4,6,1\n-----\n\n"
LAYOUTS = {
    "plain": "3 10\n5 4\n3 8.5\n4 6\n",
    "with flags": "3 10\n5 4\n3 8.5\n4 6\n1 0 1\n",
    "kplib": "\n3\n10\n\n5 4\n3 8.5\n4 6\n",
    "jooken": "3\n0 5 4\n1 3 8.5\n2 4 6\n10\n",
    "pisinger csv": BLOCK,
}
SAVED = {
    "as it is": str.encode,
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "old mac": lambda text: text.replace("\n", " \r").encode("utf-8-sig"),
    "commas": lambda text: "sep=,\n" + text.replace(" ", ",").replace("\n", ",,\n"),
    "german": lambda text: text.translate(str.maketrans(" ,.", ";;,")),
    "decimal comma": lambda text: text.translate(str.maketrans(",.", " ,")),
    "commented": lambda text: "# n capacity, then value weight\n" + text.replace(" ", "\t").strip(),
}


def zipped(name, content):
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo(name), content)
    return saved.getvalue()


@pytest.mark.parametrize("save", SAVED)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_however_saved(read, layout, save):
    assert as_kp_text(read(SAVED[save](LAYOUTS[layout]), capacity=None)) == LAYOUTS["plain"]


@pytest.mark.parametrize(("capacity", "expected"), [(0, 0), ("100%", 18.5)])
def test_a_capacity_replaces_the_files(read, capacity, expected):
    instance = read(LAYOUTS["plain"], capacity=capacity)
    assert instance.capacity == expected
    assert "replaces the 10 on line 1" in instance.notes[0]


def test_column_numbers_make_it_a_table(read):
    instance = read(LAYOUTS["plain"], value=2, weight=1)
    assert instance.values.tolist() == [10, 4, 8.5, 6]
    assert "could be 'n capacity'" in instance.notes[-1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (" \n", "is empty"),
        ("3 10\n5 4\n", "announces 3 items, but it ends after 1.*instance.value=1"),
        ("1 10\n5 4\n6 7\n", "line 3 follows the last"),
        ("2 10\n5 4\n6\n", "line 3 should hold 'value weight'"),
        ("2 10\n5 4\n6 -7\n", "line 3, the weight: '-7' is negative"),
        ("1 -10\n5 4\n", "line 1, the capacity: '-10' is negative"),
        ("1 10\nnan 4\n", "line 2, the value: 'nan' is missing"),
        ("1;10\n1.200;4\n", "line 2, the value: '1.200' could be"),
        ("99999999999 10\n5 4\n", "above the limit"),
        ("1\n0 5 4\n", "ends before the line with 'capacity'"),
        (BLOCK.replace("n 3", "n 2"), "line 8 follows the last"),
        (BLOCK + BLOCK.replace("n 3\n", "") + BLOCK, "line 12 belongs to no instance"),
        (BLOCK + "second\n", "line 11 belongs to no instance"),
        (b"\x1f\x8b\x08", "gzip"),
        (b"\x93NUMPY\x01", "NumPy array.*from_table"),
        (b"MATLAB 5.0 MAT-file", "MATLAB file"),
        (gzip.compress(b"X\n\0\0\0\3", mtime=0), "R data file"),
        (b"<!DOCTYPE html>", "HTML or XML; export"),
        (b"\x07\x03\x05\x04", "binary"),
        (zipped("mimetype", "application/vnd.oasis.opendocument.spreadsheet"), "ods.*save it as"),
        (zipped("v.npy", ""), "NumPy archive"),
        (zipped("ads.csv", ""), "zip archive"),
        (b"PK\x03\x04broken", "not a readable xlsx"),
        (b"PAR1\x15broken", "not a readable Parquet"),
    ],
)
def test_damaged_files_are_named(read, content, message):
    with pytest.raises(InputError, match=f"offers.*{message}"):
        read(content)


NUMBERS = st.builds(lambda a, b: Decimal(a).scaleb(-b), st.integers(0, 10**13), st.integers(0, 4))


@given(st.lists(st.tuples(NUMBERS, NUMBERS), min_size=1, max_size=5), NUMBERS)
def test_kp_text_is_exact_and_reads_back(tmp_path_factory, items, capacity):
    written = as_kp_text(Instance(*zip(*items, strict=True), capacity))
    rows = [tuple(map(Decimal, line.split())) for line in written.splitlines()]
    assert rows == [(len(items), capacity), *items]
    file = tmp_path_factory.getbasetemp() / "worst.kp"
    file.write_text(written)
    assert as_kp_text(read_instances(file)[0]) == written


def test_folders_and_globs(tmp_path):
    contents = {"n10/s.kp": LAYOUTS["kplib"], "n9/s.kp": LAYOUTS["plain"], "two.csv": 2 * BLOCK}
    for name, content in {**contents, "README.md": "?", ".git/HEAD": "?"}.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(content)
    (tmp_path / "n9" / "loop").symlink_to(tmp_path)
    found = read_instances(tmp_path)
    names = ["n9/s.kp", "n10/s.kp", "two.csv/first", "two.csv/first (line 13)"]
    assert [instance.name for instance in found] == names
    assert ".git, README.md" in found[0].notes[0]
    assert [instance.name for instance in read_instances(f"{tmp_path}/*/*.kp")] == names[:2]
    with pytest.raises(InputError, match="no file or folder matches"):
        read_instances(tmp_path / "*.xlsx")


@pytest.mark.parametrize(
    ("module", "limit", "said"),
    [
        (files, "MAX_FILE_BYTES", "10"),
        (decoding, "MAX_LINE", "10 characters"),
        (decoding, "MAX_LINES", "5,000,000 items"),
    ],
)
def test_limits(read, monkeypatch, module, limit, said):
    monkeypatch.setattr(module, limit, 10)
    with pytest.raises(InputError, match=f"above the limit of {said}$"):
        read("value,weight\n" + "1,2\n" * 2000)


def test_the_limit_is_on_the_unpacked_size(read, monkeypatch):
    monkeypatch.setattr(cell_rows, "MAX_FILE_BYTES", 1000)
    with pytest.raises(InputError, match=r"unpacked.*above the limit"):
        read(gzip.compress(b"v,w\n" + b"1,2\n" * 2000))


def test_a_glob_in_a_folder_with_brackets(tmp_path):
    (folder := tmp_path / "ads [old]").mkdir()
    for name in ("a1.kp", "a2.kp", "a3.kp"):
        (folder / name).write_text(LAYOUTS["plain"])
    assert [each.name for each in read_instances(folder / "a[12].*")] == ["a1.kp", "a2.kp"]


def test_the_example_is_what_its_script_makes():
    examples = Path(__file__).parents[2] / "examples"
    script = runpy.run_path(str(examples / "make_ad_campaign.py"))
    assert script["campaign_text"]() == (examples / "ad_campaign.csv").read_text()
    script = runpy.run_path(str(examples / "make_bookings.py"))
    assert script["bookings_text"]() == (examples / "bookings.csv").read_text()
    script = runpy.run_path(str(examples / "make_tokens.py"))
    assert script["tokens_text"]() == (examples / "tokens.csv").read_text()
    (campaign,) = read_instances(examples / "ad_campaign.csv", capacity="10%")
    assert (campaign.n, campaign.ids[0]) == (400, "00001")


def test_published_packings_have_the_published_values(public_data):
    with (public_data / "optima.csv").open() as table:
        optima = {(row["file"], row["instance"]): row["optimum"] for row in csv.DictReader(table)}
    files_with_flags = sorted((public_data / "instances_01_KP" / "large_scale").iterdir())
    assert files_with_flags
    for file in files_with_flags:
        (instance,) = read_instances(file)
        taken = [flag == "1" for flag in file.read_text().split()[-instance.n :]]
        assert instance.weights[taken].sum() <= instance.capacity
        assert instance.values[taken].sum() == int(optima[str(file.relative_to(public_data)), ""])


@pytest.mark.parametrize(
    ("folder", "count"), [("pisinger_csv", 400), ("kplib", 7), ("jooken", 4), ("coursera", 6)]
)
def test_public_folders(public_data, folder, count):
    assert len({instance.name for instance in read_instances(public_data / folder)}) == count


@pytest.mark.parametrize(
    ("file", "options", "header_lines", "columns", "n"),
    [
        ("KAG_conversion_data.csv", {}, 1, (9, 8), 1143),
        ("mempool.csv", {}, 1, (1, 2), 5214),
        ("Campaign report.csv", {"value": "interactions"}, 3, (13, 16), 2),
        ("GoogleAds_DataAnalytics_Sales_Uncleaned.csv", {"bad_rows": "skip"}, 1, (8, 4), 2366),
        ("ipinyou_1458/test.txt", {"value": 3, "weight": 2}, 0, (2, 1), 100_000),
    ],
)
def test_real_exports(public_data, file, options, header_lines, columns, n):
    path = public_data / "realworld" / file
    (instance,) = read_instances(path, capacity=5000, **options)
    rows = csv.reader(path.read_text().replace("\t", ",").splitlines()[header_lines:])
    cells = [[row[at].strip("$").replace(",", "") for at in columns] for row in rows]
    expected = [(float(value), float(weight)) for value, weight in cells if value and weight]
    assert list(zip(instance.values, instance.weights, strict=True)) == expected[:n]


@pytest.mark.parametrize(
    ("content", "option"),
    [
        ("v,w\n1,2", {"sheet": 2}),
        ("v,w\n1,2", {"zone": "UTC"}),
        ('{"v": 1, "w": 2}', {"header": 1}),
        (LAYOUTS["plain"], {"bad_rows": "skip"}),
    ],
)
def test_an_idle_option_is_refused_or_if_shared_is_noted(read, content, option):
    said = f"instance.{next(iter(option))} has no effect"
    with pytest.raises(InputError, match=said):
        read(content, **option)
    assert any(said in note for note in read(content, **option, concatenate=True).notes)
