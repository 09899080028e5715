"""Exports with more in them than offers, the advice that they get, and the same files live."""

import io
import re
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kspjax.errors import InputError
from kspjax.instances import read_instances
from kspjax.readers.pipe import read_offers
from tests.readers import test_pipe, test_tables

TOP, A, B = "site,ad,profit,cost\n", "x,a,5,2\nx,b,7,3\n", "y,c,4,9\ny,d,1,6\n"
ITEMS = [(5, 2), (7, 3), (4, 9), (1, 6)]
R_ROWS = "".join(f'"r{at}"\t{v}\t{w}\n' for at, (v, w) in enumerate(ITEMS))
# Each is read as ITEMS, at once or by the advice of its refusal.
EXPORTS = {
    "segment totals": TOP + A + B + ",Total: All,17,20\nx,Total: All,12,5\ny,Total: All,5,15\n",
    "subtotals in a later column": TOP + A + "x,Subtotal,12,5\n" + B + "y,Subtotal,5,15\n",
    "subtotals of two levels": TOP + A + "x Total,,12,5\n" + B + "y Total,,5,15\nAll total,,17,20",
    "subtotals above": TOP + "x Total,,12,5\n" + A + "y Total,,5,15\n" + B,
    "unlabelled subtotals": TOP + A + "x,,12,5\n" + B + "y,,5,15\n,,17,20\n",
    "unlabelled subtotals above": TOP + ",,17,20\nx,,12,5\n" + A + "y,,5,15\n" + B,
    "nameless total without a value": "name,v,w\n,,20\na,5,2\nb,7,3\nc,4,9\nd,1,6\n",
    "label after the numbers": "v,w,note\n5,2,a\n7,3,b\n4,9,c\n1,6,d\n17,20,Grand total\n",
    "a kind called total": TOP + (A + B).replace(",b", ",Lifetime Total").replace(",c", ",Sumo"),
    "second header": TOP + A + B + "day,hour,views,likes\n1,2,3,4\n",
    "second header, reordered": TOP + A + B + "site,ad,cost,profit\nz,e,3,4\n",
    "narrower second table": TOP + A + B + "\nday,views\n1,2\n",
    "sections": "INFO\nkey,value\ncap,9\nADS\n" + TOP + A + B + "USERS\nu,t,k,m\n1,2,3,4\n",
    "section without a header": TOP + A + B + "[refunds]\nx,a,3,4\n",
    "second header of years": TOP + A + B + "\nsite,ad,2023,2024\nx,a,3,4\n",
    "section in plain words": TOP + A + B + "\nBy region,,,\nx,a,3,4\n",
    "an item called Max": TOP + A + B.replace(",d", ",Max"),
    "overall": TOP + A + B + "Overall,all,17,20\n",
    "footer": TOP + A + B + "Made by the reporting tool\n",
    "missing weight": TOP + A + "x,e,3,\n" + B,
    "r": '"value"\t"weight"\n' + R_ROWS,
    "r with commas": ('"value"\t"weight"\n' + R_ROWS).replace("\t", ","),
    "r with spaces": ('"value"\t"weight"\n' + R_ROWS).replace("\t", " "),
    "r without quotes": ('"value"\t"weight"\n' + R_ROWS).replace('"', ""),
    "comments": "; Release: 2\n" * 150 + "value weight\n5 2\n7 3\n; 8 8\n4 9\n# 8\n1 6\n",
    "text over lines": TOP + A.replace("b", '"b\nz,z,8,8\n"') + B,
    "short rows": TOP.replace("\n", ",note\n") + A + B.replace("\n", ",n\n"),
    "late decimal mark": TOP + A.replace("5", '"5,000"').replace("7", '"7,0"') + B,
}
IN_DOUBT = {
    "statistics": TOP + A + B + "Total,,17,20\nAverage,,4.25,5\nMax,,7,9\n",
    "a mean alone": TOP + A + B + "all,Mean,4.3,5\n",
    "rounded nameless total": "name,v,w\na,5,2\nb,7,3\nc,4,9\nd,1,6\n,17.1,20.1\n",
}
WORTHLESS = {
    "blanks": (TOP + "x,a,,2\nx,b,--,3\ny,c,4,9\n", [(0, 2), (0, 3), (4, 9)]),
    "losses": (TOP + "x,a,-1,2\ny,c,4,9\n,,3,11\n", [(0, 2), (4, 9)]),
    "all faults": (TOP + "x,a,,2\nx,b,(3),3\nx,e,1,?\n" + B, [(0, 2), (0, 3), (4, 9), (1, 6)]),
}
CASES = {**{name: (text, ITEMS) for name, text in EXPORTS.items()}, **WORTHLESS}


def pairs(instance):
    return list(zip(instance.values, instance.weights, strict=True))


def as_advised(read, content, **options):
    try:
        return read(content, **options)
    except InputError as refusal:
        advice = dict(re.findall(r"instance\.(\w+)=(\w+)", str(refusal)))
        assert advice, refusal
    return read(content, **options, **advice)


def assert_same_live(instance, content):
    stream = io.BytesIO(content.encode() if isinstance(content, str) else content)
    offers = list(read_offers(stream, **instance.reading))
    assert not [offer for offer in offers if isinstance(offer, InputError)]
    assert [(float(offer.value), float(offer.weight)) for offer in offers] == pairs(instance)
    assert [offer.line for offer in offers] == instance.lines
    assert [at for at, offer in enumerate(offers) if offer.is_barred] == instance.barred.tolist()


@pytest.mark.parametrize("name", CASES)
def test_following_the_advice_gives_the_offers_in_files_and_live(read, name):
    content, expected = CASES[name]
    instance = as_advised(read, content)
    assert pairs(instance) == expected
    assert_same_live(instance, content)


@pytest.mark.parametrize("name", IN_DOUBT)
def test_a_row_that_may_be_a_summary_is_asked_about(read, name):
    with pytest.raises(InputError, match=r"totals or an item; set instance\.totals=skip"):
        read(IN_DOUBT[name])
    instance = read(IN_DOUBT[name], totals="skip")
    assert pairs(instance) == ITEMS
    assert_same_live(instance, IN_DOUBT[name])


@pytest.mark.parametrize("form", test_tables.SAME)
def test_every_form_of_a_table_reads_the_same_live(read, form):
    assert_same_live(read(test_tables.SAME[form]), test_tables.SAME[form])


@pytest.mark.parametrize(("content", "options"), test_tables.CHOICES)
def test_every_choice_of_columns_reads_the_same_live(read, content, options):
    assert_same_live(read(content, **options), content)


LINES = [*A.split(), *B.split(), "", "# c", ",,12,5", "x,Total,12,5", "Total,,1,1", "x,e,,2"]
LINES += ["x,f,-1,2", "x,g,1", "x,h,1,2,3", 'x,i,"1,200",2.5', "NEXT", "p,q,r,s", TOP.strip()]


@given(
    st.lists(st.sampled_from(LINES), max_size=8),
    st.sampled_from([None, "skip", "proven"]),
    st.data(),
)
def test_any_mixture_that_is_read_reads_the_same_live(tmp_path_factory, lines, totals, data):
    choices = {"bad_rows": "skip", "blank_values": "zero", "negative_values": "pass"}
    dropped = data.draw(st.sampled_from([None, *choices]))
    options = {key: choice for key, choice in choices.items() if key != dropped}
    file = tmp_path_factory.getbasetemp() / "mixture.csv"
    file.write_text(content := TOP + "\n".join(lines))
    with suppress(InputError):
        (instance,) = read_instances(
            file, capacity=9, totals=totals, other_tables="skip", **options
        )
        assert_same_live(instance, content)


@pytest.mark.parametrize(
    "name", ["segment totals", "unlabelled subtotals", "second header, reordered", "sections"]
)
def test_a_pipe_that_was_told_nothing_makes_no_offer_of_them(name):
    answers = test_pipe.answers(EXPORTS[name])
    assert [answer for answer in answers if isinstance(answer, tuple)] == ITEMS


@pytest.mark.parametrize(
    "content",
    [
        TOP + "x,a,5,-2\nx,b,7,-3\ny,c,4,9\n",
        TOP + A + B + "x,e,1,200,3\n",
        TOP + A + B + "x,e,,3\n",
        TOP + A + "MORE\n" + B,
        "v\tw\n5\t2\t1\n7\t3\t1\n",
    ],
)
def test_skipping_is_not_advised_for_most_rows_or_real_offers(read, content):
    with pytest.raises(InputError) as refusal:
        read(content)
    assert "bad_rows" not in str(refusal.value)


def test_skipping_bad_rows_does_not_let_a_second_table_in(read):
    with pytest.raises(InputError, match=r"line 10 \('USERS'\) and line 11 \('u, t, k, m'\)"):
        read(EXPORTS["sections"], bad_rows="skip")


def test_an_item_called_total_beside_a_real_total(read):
    instance = as_advised(read, TOP + A.replace(",a", ",total") + B + "Total: All,,17,20\n")
    assert pairs(instance) == ITEMS


def test_a_blank_that_could_be_a_total_is_not_kept_unasked(read):
    with pytest.raises(InputError, match=r"line 2.*could be a row of totals"):
        read("v,w\n,5\n1,2\n1,3\n", blank_values="zero")


def test_a_pivot_tables_bare_subtotals_stop_the_run(read):
    with pytest.raises(InputError, match="twice the total on line 7"):
        read("ad,v,w\nEast,12,5\na,5,2\nb,7,3\nWest,4,9\nc,4,9\nGrand Total,16,14\n")


def test_a_loss_keeps_its_weight_and_never_fits(read):
    content = "v,w\n-1,2\n3,2\n"
    never, worthless = (read(content, negative_values=way) for way in ("pass", "zero"))
    assert pairs(never) == pairs(worthless) == [(0, 2), (3, 2)]
    assert (never.weight_units.tolist(), worthless.weight_units.tolist()) == ([101, 2], [2, 2])
    assert never.digest != worthless.digest and never.reordered([1, 0]).barred.tolist() == [1]


@pytest.mark.parametrize(
    ("names", "chosen", "rival"),
    [
        ("Clicks,14 Day Total Sales ", 2, "Clicks"),
        ("Results,Website purchases conversion value", 2, "Results"),
        ("Link clicks,Total Orders (#)", 2, "Link clicks"),
        ("Other SKU Sales,7 Day Total Sales", 2, "Other SKU Sales"),
        ("conversions,attributedSales14d", 2, "conversions"),
        ("Net revenue 2024,Revenue", 2, "Net revenue 2024"),
        *((f"Clicks,{name}", 1, None) for name in ("Sales region", "Cost of Sales", "Avg. value")),
        *((f"Clicks,{name}", 1, None) for name in ("Revenue per click", "Cost / conversions")),
    ],
)
def test_money_comes_before_counts_and_counts_before_clicks(read, names, chosen, rival):
    instance = read(f"{names},Media spend\n1,2,3\n")
    assert pairs(instance) == [(chosen, 3)]
    assert re.findall(r"could also be .*'(.*)'", instance.notes[0]) == ([rival] if rival else [])


def test_an_id_that_repeats_is_no_id(read):
    content = "Campaign,Keyword,v,w\nMay,a,1,2\n\nMay,b,3,4\n"
    assert read(content).ids == ["a", "b"]
    assert read(content.replace(",b", ",a")).ids == ["2", "4"]
    asked = read(content, id="campaign")
    assert (asked.ids, asked.lines) == (["May", "May"], [2, 4])


def test_zeros_and_far_columns_are_named(read):
    assert "column 1 ('v') is all zeros" in read("v,w\n0,1\n").notes[-1]
    with pytest.raises(InputError, match="90 'c89'"):
        read(",".join(f"c{at}" for at in range(90)) + "\n" + "1," * 89 + "1")


def test_comments_are_no_header(read):
    instance = read("; Release: 2\n; Nodes: 8\n1 5 2\n2 7 3\n", value=2, weight=3)
    assert pairs(instance) == ITEMS[:2]


@pytest.mark.parametrize(
    ("weight", "capacity", "expected"),
    [
        ("2", "$5,000", 5000),
        ("2,5 €", "5.000 €", 5000),
        ("2", "1 234,5", 1234.5),
        ("8", "12,5%", 1),
    ],
)
def test_a_capacity_is_typed_like_a_cell(read, weight, capacity, expected):
    assert read(f"v;w\n1;{weight}\n", capacity=capacity).capacity == expected


@pytest.mark.parametrize(("weight", "capacity"), [("2,5", "5,000"), ("2 g", "5 kg"), ("2", "-$5")])
def test_a_doubtful_capacity_is_refused(read, weight, capacity):
    with pytest.raises(InputError, match="the capacity"):
        read(f"v;w\n1;{weight}\n", capacity=capacity)
