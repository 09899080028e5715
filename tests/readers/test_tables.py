"""Delimited text as people save it."""

from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kspjax.errors import InputError
from kspjax.instances import as_kp_text, from_table

HEADER, ROWS = "id,value,weight\n", "007,1200,1234.5\nCafé,3,0.25\nTotal Wine,7,20\n"
CLEAN = HEADER + ROWS
SAME = {
    "clean": CLEAN,
    **{
        code: CLEAN.encode(code)
        for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "mixed line ends": CLEAN.replace("\n", "\r", 2).replace("5\n", "5\r\n"),
    **{f"split by {mark!r}": CLEAN.replace(",", mark) for mark in (";", "\t", "|", " , ")},
    "aligned": 'id   value weight\n 007  1200 1234.5\nCafé \t 3 0.25\n"Total Wine" 7 20',
    "sep line": "sep=:\n" + CLEAN.replace(",", ":"),
    "german": "ID;Wert;Kosten\n007;1.200;1.234,50 €\nCafé;3;0,25 €\nTotal Wine;7;20 €\n",
    "french": "id;valeur;poids\n007;1\u202f200;1\xa0234,5\nCafé;3;,25\nTotal Wine;7;20\n",
    "swiss": CLEAN.replace("1234.5", "CHF 1'234.50"),
    "dollars": CLEAN.replace("1200,1234.5", '"1,200","$1,234.50"'),
    "exponents": CLEAN.replace("1200", "1.2E+03").replace("0.25", "25e-2"),
    "padded names": " ID , PROFIT ,Cost (USD)\n" + ROWS,
    "titles": 'Cost report,,\n"July 8, 2025"\nRows:,3\n\n' + CLEAN,
    "spaces in the header only": "id   value weight \n" + ROWS,
    "units": HEADER + ",-,(kg)\n" + ROWS,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "trailing commas": HEADER + ROWS.replace("\n", ",\n"),
    "repeated header": CLEAN.replace("Café", "\ufeff" + HEADER + "Café"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "total": CLEAN + "TOTAL,1210,1254.75\n",
    "total on top": HEADER + "Grand total,1210,1254.75\n" + ROWS,
    "total of more than is shown": CLEAN + "Total: Account,5,5\nTotal,9999,9999\n",
    "total without numbers": CLEAN + "Total,,\n",
    "subtotals": CLEAN.replace("Total W", "East Total,1203,1234.75\nTotal W"),
    "sums without a label": CLEAN + ",1210,1254.75\n",
    "sums on top": HEADER + ",1210,1254.75\n" + ROWS,
}


@pytest.mark.parametrize("form", SAME)
def test_the_same_as_a_clean_file(read, form):
    instance = read(SAME[form])
    assert as_kp_text(instance) == "3 100\n1200 1234.5\n3 0.25\n7 20\n"
    assert instance.ids == ["007", "Café", "Total Wine"]


@given(
    st.lists(st.integers(0, 10**20), min_size=1, max_size=6),
    st.sampled_from([",.", ".,", " ,", "'.", "\xa0,", "_.", "_,"]),
    st.sampled_from(["{}", "${}", "{} €", "Rs. {}", "{}kg", "+{}"]),
    st.sampled_from([1, 2, 4]),
)
def test_any_spelling_gives_the_exact_number(units, marks, form, places):
    plain = [f"{Decimal(unit).scaleb(-places):,f}" for unit in units]
    cells = [form.format(p.translate(str.maketrans(",.", marks)).replace("_", "")) for p in plain]
    instance = from_table({"value": cells, "weight": [1] * len(cells)}, capacity=1)
    read = [Fraction(int(unit), instance.value_scale) for unit in instance.value_units]
    assert read == [Fraction(unit, 10**places) for unit in units]


@pytest.mark.parametrize(
    ("cell", "number"),
    [("1,23,456.5", 123456.5), ("12.5%", 0.125), ("-0", 0), ("\uff11\uff12", 12)],
)
def test_rarer_spellings(read, cell, number):
    assert read(f"value;weight\n{cell};1").values.tolist() == [number]


@pytest.mark.parametrize(
    ("cell", "kind"),
    [
        *((cell, "missing") for cell in ("", " --", "N/A", "nan")),
        *((cell, "negative") for cell in ("-5", "\u22125", "($5.00)", "$-5", "5-")),
        *(
            (cell, "not a number")
            for cell in ("inf", "5k", "10²", "1.2.3", "1 2", "1_0", "3-5", ".")
        ),
        ("1e999", "outside"),
    ],
)
def test_a_bad_number_stops_the_run_or_is_counted(read, cell, kind):
    content = f"value;weight\n1;2\n3;{cell}\n5;6\n"
    message = rf"line 3, column 2 \('weight'\): .* is {kind}.*instance.bad_rows=skip"
    with pytest.raises(InputError, match=message):
        read(content)
    instance = read(content, bad_rows="skip")
    assert (instance.values.tolist(), instance.ids) == ([1, 5], ["2", "4"])
    assert instance.notes[1].startswith(f"skipped 1 row whose weight is {kind}")


@pytest.mark.parametrize(
    ("content", "as_point", "as_comma"),
    [
        ('v,w\n"1,234",5', 1234, 1.234),
        ("v;w\n1.234;5", 1.234, 1234),
        ("v\tw\n1.234\t5", 1.234, 1234),
    ],
)
def test_an_ambiguous_number_needs_the_option(read, content, as_point, as_comma):
    with pytest.raises(InputError, match=r"line 2, column 1.*could be.*instance.decimal=point"):
        read(content, bad_rows="skip")
    assert read(content, decimal="point").values.tolist() == [as_point]
    assert read(content, decimal="comma").values.tolist() == [as_comma]


def test_evidence_for_the_decimal_mark(read):
    assert read("v,w\n1.234,5").values.tolist() == [1.234]
    assert read('v,w,rate\n"1,234",5,0.25').values.tolist() == [1234]
    assert read("v;w\n" + "1.234;5\n" * 600 + "2,5;5").values[0] == 1234


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("v;w\n1,5;1\n2.5;1", {}, "line 2.*line 3.*different decimal marks"),
        ("v,w\n$1,1\n€2,1", {}, "line 2.*line 3.*different units"),
        ("v,w\n1,2\n1,234,5", {}, "line 3 has 3 cells, not 2"),
        ("v,w\n1,5,2\n2,5,3", {}, "line 2 has 3 cells, not 2"),
        ('id,v,w\n"a,1,2\nb,3,4\n"c",5,6', {}, "line 2 has an unclosed quote"),
        ('v,w,note\n1,2,"a\nb"\n3,x,c', {}, "line 4, column 2"),
        ("ad id value weight age\n1 5 6 7", {}, "5 words over 4 columns"),
        ("ad,v,w\na,1,2\n#1 ad,,", {}, "line 3.*missing"),
        ("v,w\n", {}, "no rows of data"),
        ("v,w\nx,1", {"bad_rows": "skip"}, "no usable rows"),
        ("x,y\n1,2", {}, "no value column.*1 'x', 2 'y'.*instance.value=NAME"),
        ("Report\nvalue,y\n1,2", {}, "no weight column.*1 'value', 2 'y'"),
        ("v,cost,Cost\n1,2,3", {}, "instance.weight=2 or instance.weight=3"),
        ("1,2,3\n4,5,6", {}, "there is no header"),
        ("1,x,3\n4,5,6", {"value": 1, "weight": 2}, "line 1, column 2: 'x'"),
        (CLEAN, {"value": "gain"}, "instance.value=gain matches no column"),
        (CLEAN, {"weight": 0}, "instance.weight=0 matches no column"),
        (CLEAN, {"capacity": None}, "instance.capacity=10%"),
        (CLEAN, {"bad_rows": True}, "instance.bad_rows must be stop or skip"),
        (CLEAN, {"encoding": "klingon"}, "instance.encoding must be"),
        (CLEAN.encode("cp1252"), {"encoding": "utf-8"}, "not utf-8 text"),
    ],
)
def test_problems_are_named(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


CHOICES = [
    ("Net Gain,y,value\n5,6,7", {"value": " net_gain", "weight": "Y"}),
    ("Report\nx,y,z\n7,6,5", {"value": 3, "weight": 2.0}),
    ("Report,,\n7,6,5", {"value": "3", "weight": 2}),
    ("name,2023,2024\na,6,5", {"value": 2024, "weight": 2023}),
    ("x\n\n0,1\n5,6", {"value": 1, "weight": 2, "header": 3}),
    ("# value weight age\n5 6 7", {}),
    ("# weight,value\n6,5", {}),
    ("x,a,b\nfirst,,\nsecond,5,6", {"value": 2, "weight": 3, "bad_rows": "skip"}),
    ("price,weight\n5,6", {}),
    ("price,value\n6,5", {}),
    ("Cost / conv.,Clicks,Revenue,Cost\n1,2,5,6", {}),
    ("Цена;Объём\n5;6".encode("cp1251"), {"value": "цена", "weight": 2, "encoding": 1251}),
]


@pytest.mark.parametrize(("content", "options"), CHOICES)
def test_choosing_columns(read, content, options):
    assert as_kp_text(read(content, **options)) == "1 100\n5 6\n"


def test_an_item_called_total_needs_the_option(read):
    content = "name,v,w\nShell,5,6\nTotal,7,8\nBP,1,9\n"
    with pytest.raises(InputError, match=r"line 3, 'Total'.*instance.totals=keep"):
        read(content)
    assert read(content, totals="keep").ids == ["Shell", "Total", "BP"]
    assert read(content, totals="skip").ids == ["Shell", "BP"]


def test_notes_account_for_every_line(read):
    content = "Café\nad,Revenue,Spent,x\na,1,2,\n\nb,,2,\nc,5,4\nTotal,6,8,\n".encode("cp1252")
    *notes, encoding = read(content, id="ad", bad_rows="skip").notes
    assert notes == [
        "value from column 2 ('Revenue'), weight from column 3 ('Spent'), id from column 1 ('ad')",
        "skipped 1 row above the header (line 1)",
        "skipped 1 empty row (line 4)",
        "skipped 1 row of totals (line 7)",
        "skipped 1 row whose value is missing (line 5)",
        "kept 1 row with an unusual number of cells (line 6)",
    ]
    assert "instance.encoding" in encoding
