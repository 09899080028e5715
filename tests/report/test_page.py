import shutil

import pytest

from kspjax.report import build_report
from kspjax.report.looks import colour_of
from kspjax.results import Results
from tests.report.made_up import batch, config, result, search, write_job

AWKWARD = "=</script><b>_a&amp;$x^$ $data"
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    runs = tmp_path_factory.mktemp("runs")
    for n in range(1, 16):
        results = [
            result("virtual", f"n={n}", 0.5 + n / 100, n=n),
            result(AWKWARD, f"n={n}", (n - 1) / 100, n=n, guarantee=None),
        ]
        write_job(runs / str(n), results, config=config(n=n), overrides=[f"instance.n={n}"])
    write_job(runs / "tune", search=search())
    write_job(runs / "broken", [result("stale")], status="failed", error="no <file>")
    return build_report(runs, tmp_path_factory.mktemp("report"))


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs chromium")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=FLAGS)


@pytest.fixture
def page(browser, report, tmp_path):
    """Opened away from the report's other files. It may neither fail nor ask for anything."""
    page, trouble = browser.new_page(), []
    address = shutil.copyfile(report, tmp_path / "alone.html").as_uri()
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("request", lambda request: trouble.append(request.url))
    page.goto(address)
    yield page
    page.close()
    assert trouble == [address]


def column(page, table, number):
    return page.locator(f"#{table} tbody td:nth-child({number})").all_text_contents()


def test_every_figure_is_written_in_both_formats(report):
    figures = [
        "share",
        "share_by_instance_n",
        "heat_map",
        "ranks_equal_weights",
        "search_tune_share",
    ]
    assert {path.name for path in report.parent.rglob("*.*")} == {
        *("report.html", "leaderboard.csv", "leaderboard.tex"),
        *(f"{name}.{kind}" for name in figures for kind in ("png", "pdf")),
    }


def test_the_page_shows_its_figures_and_fits_a_phone(page):
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 5
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_a_row_shows_its_numbers_and_opens_to_its_command(page):
    row = page.locator("#leaderboard tbody tr").first
    assert row.locator("td").all_text_contents() == [
        *("virtual", "n=15", "15", "1,024", "0.6500", "0.6400–0.6600"),  # noqa: RUF001
        *("1.538", "1.515–1.563", "4.00", "as n grows", "15"),  # noqa: RUF001
    ]
    assert colour_of("virtual") in row.locator(".rule:not(.own)").get_attribute("style")
    row.click()
    details = page.locator(".details dd").all_text_contents()
    assert {"kspjax instance.n=15", "kspjax 0.1.0, jax 0.10.2", "4 (as n grows)"} < set(details)
    row.press("Enter")
    assert page.locator(".details").count() == 0


def test_sorting_is_by_number_and_covers_all_pages(page):
    heading = page.locator("#leaderboard").get_by_role("button", name="ratio")
    heading.click()
    heading.click()
    assert column(page, "leaderboard", 7)[:4] == ["∞", "100.000", "50.000", "33.333"]
    page.locator("#leaderboard").get_by_text("Next").click()
    assert column(page, "leaderboard", 2) == [f"n={n}" for n in range(11, 16)]


def test_filtering_finds_awkward_names_which_stay_text(page):
    page.fill("#leaderboard input", "<B> instance.n=7")
    assert column(page, "leaderboard", 1) == [AWKWARD]
    assert page.locator("b").count() == 0 and page.locator("#leaderboard .own").count() == 1
    page.fill("#leaderboard input", "stale")
    assert page.inner_text("#leaderboard .controls span") == "No row matches"


def test_pooled_rows_have_their_own_table_and_lead_the_paired_differences(browser, tmp_path):
    results = Results([*batch("a", [0.9, 0.5, 0.7]), *batch("b", [0.6, 0.6, 0.6])])
    page = browser.new_page()
    page.goto(build_report(write_job(tmp_path / "job", results), tmp_path / "out").as_uri())
    ends = [f"{row.share_low:.4f}–{row.share_high:.4f}" for row in results.pooled]  # noqa: RUF001
    assert column(page, "pooled", 5) == ["0.7000", "0.6000"]
    assert column(page, "pooled", 6) == ends
    assert len(column(page, "leaderboard", 1)) == 6
    assert column(page, "paired", 6)[0] == "too few instances to tell"
    page.close()


def test_paired_differences_and_failures_are_listed(page):
    assert set(column(page, "paired", 3)) == {"virtual"}
    assert set(column(page, "paired", 4)) == {"-0.5100"}
    assert "1 failed" in page.inner_text("main > .warning")
    assert [column(page, "jobs", number)[0] for number in (1, 2, 5)] == [
        "broken",
        "failed",
        "no <file>",
    ]


def test_each_instance_counts_once_in_a_mean(tmp_path):
    for number, rivals in enumerate([True, True, False]):
        results = [result("virtual", "easy", 0.8)] + [result("virtual", "hard", 0.2)] * (not rivals)
        write_job(tmp_path / str(number), results, config=config() | {"rivals": rivals})
    write_job(tmp_path / "again", [result("virtual", "easy", 0.7, seed=1)])
    text = build_report(tmp_path, tmp_path / "report").read_text("utf-8")
    assert '"algorithm":"virtual","results":3,"instances":2,"mean":0.475,' in text
    assert not list(tmp_path.glob("report/figures/share_by_*"))
