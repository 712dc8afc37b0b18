"""The report, as Chromium shows it."""

from contextlib import contextmanager
from decimal import ROUND_HALF_UP, Decimal
from hashlib import sha256

import pytest

from mmbot.reports.page import dossier
from tests.reports import journals
from tests.reports.journals import order, world_in
from tests.support.browser import visit
from tests.support.command_line import mmbot

BONDS = ("RU000A109L49", "RU000A104XR2", "RU000A108777", "RU000A108P46", "RU000A109551")


@pytest.fixture
def report(browser, tmp_path):
    @contextmanager
    def opened(world, *arguments):
        path = tmp_path / "report.html"
        assert mmbot("report", "-c", world.config.path, "-o", path, *arguments).status == 0
        with visit(browser, path.as_uri()) as page:
            yield page
            assert (page.errors, page.requests) == ([], [path.as_uri()])
            assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")

    return opened


def cells(page, selector):
    return [row.split("\t") for row in page.locator(selector).all_inner_texts()]


def test_a_failed_day_leads_with_its_verdict_and_draws_the_breach_where_it_was(report, troubled):
    with report(troubled, "--date", "2025-12-01") as page:
        assert page.inner_text("#verdict h2") == "The duty was not met"
        assert cells(page, "#breaches tbody tr")[0] == [
            *("2025-12-01", "10:06:00 – 10:31:00", "25 min", "Buy side short", "clause 6.3"),
            "At 10:01:00 we withdrew our order",
        ]
        assert "price feed check" in page.inner_text("#circumstances")
        lane = page.locator(".lane.buy").bounding_box()
        breach = page.locator(".lane.buy .breach").bounding_box()
        minute = lane["width"] / 360  # from 10:00 to 16:00
        assert (breach["x"] - lane["x"]) / minute == pytest.approx(6, abs=0.3)
        assert breach["width"] / minute == pytest.approx(25, abs=0.3)
        assert (
            page.locator(".lane.buy .breach").evaluate("e => getComputedStyle(e).fill")
            == "rgb(179, 32, 44)"
        )
        head = page.inner_text("#head")
    assert mmbot("audit", "verify", "-c", troubled.config.path, "--head", head).status == 0


def test_no_spread_is_drawn_in_a_break_and_only_what_led_to_a_breach_is_told(report, tmp_path):
    world = world_in(tmp_path, "bcse-bond")
    journals.kill_for_half_an_hour(world)
    order(world, "15:00", "kill", reason="mended within the window")
    order(world, "15:01", "resume")
    world.run()
    with report(world) as page:
        told = page.inner_text("#circumstances")
        assert "price feed check" in told and "mended within the window" not in told
        at_half_past_one = "e => e.isPointInStroke(new DOMPoint(1000 * 3.5 / 6, 100))"
        assert not page.locator(".lane .skyline").evaluate(at_half_past_one)


def test_a_met_day_has_the_months_calendar_its_readings_and_fees_and_prints_on_a_page(
    report, troubled
):
    with report(troubled) as page:
        assert page.inner_text("#verdict h2") == "The duty was met"
        marks = page.locator(".month time[title]").evaluate_all("all => all.map(e => e.title)")
        assert marks == ["failed", "failed", "met"]
        assert "The first seconds of a period are excused: 2025-12-03" in page.inner_text(
            "#readings"
        )
        turnover, fee, vat, total = (
            Decimal(row[1].removesuffix(" BYN").replace(",", "")) for row in cells(page, "#fees tr")
        )
        assert turnover == troubled.verdicts[-1].turnover > 0
        assert fee == (turnover / 10_000).quantize(Decimal("0.01"), ROUND_HALF_UP)
        assert (vat, total) == ((fee / 5).quantize(Decimal("0.01"), ROUND_HALF_UP), fee + vat)
        assert page.pdf(prefer_css_page_size=True).count(b"/Type /Page\n") == 1


def test_a_month_fails_the_days_on_which_the_daemon_did_not_run_but_an_archive_does_not(
    report, troubled
):
    with report(troubled, "--month", "12.2025", "-l", "ru") as page:
        # December 2025 has 22 working days in Belarus, Saturday the 20th among them.
        assert "Выполнено торговых дней: 1 из 22" in page.inner_text("#verdict")
        assert "После 03.12.2025 16:05:00 в журнале нет записей" in page.inner_text("#verdict")
    with report(troubled, "--month", "2025-12", "--journal", journals.journal_of(troubled)) as page:
        assert "Trading days met: 1 of 3" in page.inner_text("#verdict")


def test_users_text_stays_text(report, tmp_path):
    attack = "<script>alert(1)</script>"
    changes = journals.instruments(attack, '"><img src=x>') | {"desk": {"member": "<b>A&B"}}
    world = world_in(tmp_path, "bcse-bond", changes=changes)
    order(world, "10:01", "kill", reason="</td><iframe>")
    world.run()
    with report(world) as page:
        assert page.locator("script, img, iframe").count() == 0
        for text in (attack, "<b>A&B", "</td><iframe>"):
            assert text in page.inner_text("main")


def test_skip_days_show_as_used_and_left(report, tmp_path):
    world = world_in(tmp_path, "bcse-avangard-19", changes=journals.instruments("A", position=0))
    world.run()
    with report(world) as page:
        left = [row[-1] for row in cells(page, "#skip-days tr")]
        assert left == ["0 used, 5 left", "0 used, 5 left", "1 used, 4 left"]
        assert page.locator(".lane.sell .skipped").count() > 0


def test_quotes_show_as_quotes_with_the_share_declined(report, tmp_path):
    world = world_in(tmp_path, "spb-quotes")
    order(world, "17:00", "kill")
    world.run()
    with report(world) as page:
        assert "we withdrew our Quote" in page.inner_text("#breaches")
        assert "counter orders declined (100%)" in page.inner_text("#requotes")
        assert page.locator(".lane.counter .dot").count() > 0


def test_a_presence_month_gives_each_bonds_reward_with_failures_first(
    report, tmp_path, monkeypatch
):
    monkeypatch.setattr(dossier, "MOST_CHARTS", 6)
    changes = journals.instruments(*BONDS) | {"programme": {"all_instruments": False}}
    world = world_in(tmp_path, "moex-evening-bonds", 2, changes=changes)
    order(world, "19:10", "kill", symbol=BONDS[0])
    order(world, "18:00", "resume", journals.TUESDAY)
    world.run()
    # Programme 3.1: 1000 roubles for each met day, and 0.000225 of its passive value.
    earned = sum(
        1000 + Decimal("0.000225") * v.passive_value for v in world.verdicts if v.verdict == "met"
    )
    with report(world, "--from", "2025-12-01") as page:
        assert page.inner_text("h1") == "1–2 December 2025"
        assert page.inner_text("#verdict h2") == "The duty was met in part"
        rows = page.locator("#instruments tbody tr").all_inner_texts()
        assert len(rows) == 5 and rows[0].startswith(BONDS[0]) and "1/2" in rows[0]
        assert f"{earned:,.2f} RUB" in page.inner_text("#reward")
        assert page.locator("#timelines tr.day").count() == 1 + 5  # the failure, and the last day


def test_assess_writes_a_report_of_the_same_verdicts(browser, troubled, tmp_path):
    desk, log, path = troubled.config.path, tmp_path / "events.csv", tmp_path / "log.html"
    mmbot("audit", "export", "-c", desk, "--format", "events", "-o", log)
    plain = mmbot("assess", "-c", desk, log, "--json")
    reported = mmbot("assess", "-c", desk, log, "--json", "--report", path)
    assert (reported.status, reported.json) == (1, plain.json)
    with visit(browser, path.as_uri()) as page:
        assert "Trading days met: 1 of 3. Breaches: 4" in page.inner_text("#verdict")
        assert page.locator(".lane .breach").count() == 4
        assert page.inner_text("#digest") == sha256(log.read_bytes()).hexdigest()
    assert mmbot("assess", "-c", desk, log, "--report", log).status == 2


def test_the_dry_run_writes_a_report(browser, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    path = mmbot("--dry-run", "--date", "2025-12-01", "--json").json["report"]
    with visit(browser, f"file://{path}") as page:
        assert page.inner_text("#verdict h2") == "The duty was met"
