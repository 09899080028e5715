"""Files that are huge once unpacked, and messages about huge things."""

import bz2
import gzip
import io
import json
import lzma
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kspjax.errors import InputError
from kspjax.readers.formats import cell_rows, decoding, records, workbooks
from kspjax.readers.options import Options
from kspjax.readers.pipe import read_offers

HUGE = "x" * 20_000


def workbook(rows, styled=(), sheets=()):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in rows:
        book.active.append(row)
    for place in styled:
        book.active[place].number_format = "0.00"
    for title in sheets:
        book.create_sheet(title)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


@pytest.mark.parametrize(
    "pack",
    [gzip.compress, lambda data: bz2.compress(data, 1), lambda data: lzma.compress(data, preset=0)],
)
def test_a_packed_file_is_measured_before_it_is_kept(read, monkeypatch, pack):
    monkeypatch.setattr(cell_rows, "_PIECE", 1 << 12)
    assert read(pack(b"v,w\n" + b"1,2\n" * 3000)).n == 3000
    monkeypatch.setattr(cell_rows, "MAX_FILE_BYTES", 4_000_000)
    packed = pack(b"0" * 4_000_001)
    tracemalloc.start()
    with pytest.raises(InputError, match="unpacked, it is above the limit of 4,000,000 bytes"):
        read(packed)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2_000_000


TEXT = st.text('[]{}",\\a崢', max_size=5)
CELLS = st.lists(TEXT, max_size=2)
RECORDS = st.lists(st.dictionaries(TEXT, TEXT | CELLS, max_size=2) | CELLS, max_size=4)


@given(
    RECORDS, st.booleans(), st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]), st.integers(8, 30)
)
def test_records_are_counted_without_being_parsed(rows, is_wrapped, encoding, piece):
    whole = {"about": {"of": "["}, "data": rows} if is_wrapped else rows
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(records, "_PIECE", piece)
        data = json.dumps(whole, ensure_ascii=False).encode(encoding)
        assert records.record_count(data) == len(rows)


def test_too_many_records_are_refused_before_they_are_parsed(read, monkeypatch):
    monkeypatch.setattr(decoding, "MAX_LINES", 100)
    with pytest.raises(InputError, match="more records than the limit of 5,000,000"):
        read(gzip.compress(b"[" + b'{"v": 1, "w": 2},' * 101 + b"never parsed"))


def test_too_many_rows_are_refused_before_the_workbook_is_opened(read, monkeypatch):
    content = workbook([["v", "w"], *[[1, 2]] * 20])
    monkeypatch.setattr(workbooks, "MAX_LINES", 20)
    monkeypatch.delattr("openpyxl.load_workbook")
    with pytest.raises(InputError, match="more rows than the limit of 5,000,000"):
        read(content)


def test_cells_with_only_a_style_are_not_read():
    content = workbook([["v", "w"], [], [1, 2]], styled=["XFD1", "XFD2", "XFD3", "A5000"])
    table = workbooks.workbook_table(content, Options())
    assert list(table.rows) == [(1, ["v", "w"]), (2, []), (3, [1, 2])]


def test_repeated_text_in_parquet_counts_at_its_full_size(read, monkeypatch):
    arrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    monkeypatch.setattr(cell_rows, "MAX_FILE_BYTES", 1_000_000)
    text = arrow.array([HUGE] * 100)
    for column in (text, text.dictionary_encode()):
        table = arrow.table({"v": [1] * 100, "w": [1] * 100, "note": column})
        parquet.write_table(table, saved := io.BytesIO())
        with pytest.raises(InputError, match="unpacked, it is above the limit"):
            read(saved.getvalue())


def test_a_row_has_a_limit_on_its_cells(read):
    with pytest.raises(InputError, match="line 2 is above the limit of 100,000 cells"):
        read("v,w\n1,2" + "," * 100_000)


def test_memory_that_runs_out_is_an_error_with_a_cure(read, monkeypatch):
    monkeypatch.setattr(records, "json_table", lambda _: bytes(1 << 62))
    with pytest.raises(InputError, match=r"memory ran out.*CSV"):
        read('{"v": 1, "w": 2}')


def test_a_missing_column_among_thousands_gets_the_nearest_names(read):
    names = [*(f"sensor {at}" for at in range(5000)), "Revenue", "weight"]
    with pytest.raises(InputError, match=r"5,002 in all.*nearest are 5001 'Revenue'") as error:
        read(",".join(names) + "\n" + ",".join("1" * 5002), value="revenu")
    assert len(str(error.value)) < 400


def test_a_missing_sheet_among_hundreds_gets_the_nearest_names(read):
    content = workbook([], sheets=[*(f"week {at}" for at in range(100)), "Bookings"])
    with pytest.raises(InputError, match="nearest are 102 'Bookings'") as error:
        read(content, sheet="bokings")
    assert len(str(error.value)) < 400


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (f"v,w\n{HUGE},1", {}),
        (f"v,w,{HUGE}\n1,2,3", {"value": "gain"}),
        (f"{HUGE} revenue,w\nx,1", {"value": 1}),
        (f"v,w,t\n1,2,{HUGE}", {"time": "t"}),
        (f"v,w,t\n1,2,2025-05-05 10:00 ({HUGE[:150]})", {"time": "t"}),
        (f"v,w,n\n1,2,a\n5,1,Total ({HUGE})\n3,4,b", {}),
        (f"v,w,n\n1,2,{HUGE}\n3,4,{HUGE.upper()}", {"features": ["n"]}),
        (f"v,w,n\n1,2,1\n1,2,2\n3,4,{HUGE}", {"features": ["n"]}),
        ("v," + ",".join(["cost"] * 500) + "\n" + ",".join("1" * 501), {}),
        ("w," + ",".join(f"a{at} sales" for at in range(500)) + "\n" + ",".join("1" * 501), {}),
        (f'{{"v": 1, "w": 2, "{HUGE}": 1, "{HUGE}": 2}}', {}),
        (f'{{"v": {list(range(5000))}, "w": 2}}', {}),
    ],
    ids=range(12),
)
def test_messages_and_notes_stay_short(read, content, options, tmp_path):
    try:
        said = list(read(content, **options).notes)
    except InputError as error:
        said = [str(error).replace(str(tmp_path), "")]
    answers = read_offers(io.BytesIO(content.encode()), **options)
    said += [str(each) for each in answers if isinstance(each, InputError)]
    assert max(map(len, said)) < 500
