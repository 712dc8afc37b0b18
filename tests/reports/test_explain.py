import pytest

from mmbot.compliance.records import BreachBegan
from mmbot.reports import audit_log
from mmbot.reports.evidence import Evidence
from tests.reports import journals
from tests.reports.journals import at, crash, order, plan, world_in
from tests.support.command_line import mmbot


def explain(world, when, *arguments):
    return mmbot("audit", "explain", "-c", world.config.path, "--at", when, *arguments)


@pytest.mark.parametrize(
    ("clock", "state"),
    [
        ("09:59:59", None),
        ("10:00:00", "tolerated"),
        ("10:00:30", "quoted"),
        ("10:05:59", "window"),  # five minutes from the withdrawal at 10:01, by clause 6.3
        ("10:06:01", "breach"),
        ("10:31:01", "quoted"),
        ("13:30:00", None),
    ],
)
def test_each_moment_of_a_kill_has_its_state(troubled, clock, state):
    (found,) = explain(troubled, f"01.12.2025 {clock}", "--json").json["instruments"]
    assert (found["states"]["buy"], found["states"]["sell"]) == (state, state)


def test_a_breach_is_explained_with_its_clause_its_cause_and_the_exchanges_messages(troubled):
    said = explain(troubled, "2025-12-01 10:10").prose
    assert "300 required, the programme's minimum (clause 6.2). Nothing rested." in said
    assert "A breach from 10:06:00 to 10:31:00 (25 min): buy side short (clause 6.3)" in said
    assert "price feed check" in said
    assert said.count("|150=4|") == 2  # the exchange's confirmation of each withdrawal


def test_the_spread_is_worked_from_the_orders_that_the_messages_prove(troubled):
    result = explain(troubled, "2025-12-01 10:00:30", "--json").json["instruments"][0]
    fields = [dict(f.split("=") for f in p["message"].split("|") if f) for p in result["proof"]]
    prices = {each["54"]: each["44"] for each in fields}
    bid, ask = prices["1"], prices["2"]
    (line,) = next(part["lines"] for part in result["parts"] if part["heading"] == "Spread")
    spread = (float(ask) - float(bid)) / float(bid) * 100
    assert line.startswith(f"({ask} - {bid}) / {bid} × 100 = {spread:.4f}%, within the limit of 2%")


def test_rights_under_avangard_are_named_with_their_arithmetic(tmp_path):
    world = world_in(tmp_path, "bcse-avangard-19", changes=journals.instruments("A", position=0))
    crash(world, "10:02", "10:40")
    order(world, "10:41", "outage", reason="power cut", since="10:02", until="10:40")
    world.run()
    early = explain(world, "10:00:30").prose
    assert "max(1, min(4, 0) - 0) = 1 (clause 6.6)" in early
    assert "a skip day from the zero position budget covers that (clause 6.7)" in early
    assert "or for 5 min after it (clause 12)" in explain(world, "10:44").prose
    assert "Покупка: технический сбой" in explain(world, "10:20", "-l", "ru").prose


def test_many_instruments_are_summed_up_in_a_table(tmp_path):
    world = world_in(tmp_path, "bcse-bond", changes=journals.instruments(*"ABCD"))
    order(world, "10:00:10", "kill", symbol="C")
    world.run()
    rows = explain(world, "10:00:20").out.splitlines()[1:5]
    assert ["window" in row for row in rows] == [False, False, True, False]
    assert "Proof" in explain(world, "10:00:20", "-i", "c").out


def test_a_moment_beyond_a_backup_or_unreadable_is_refused(troubled, tmp_path):
    copy = journals.copy_of(troubled, tmp_path)
    journals.tamper(copy, "DELETE FROM records WHERE number > 45")
    assert "past what is known" in explain(troubled, "2025-12-01 15:00", "--journal", copy).err
    assert explain(troubled, "noon").status == 2


def test_show_filters_by_day_and_kind_in_exchange_time(troubled):
    arguments = "-c", troubled.config.path, "--date", "2025-12-01", "--kind", "breaches"
    lines = mmbot("audit", "show", *arguments).out.splitlines()
    assert [line[:19] for line in lines] == ["2025-12-01 10:06:00"] * 2 + [
        "2025-12-01 10:31:00"
    ] * 2
    assert "BREACH (clause 6.3): buy side short" in lines[0]


def test_show_takes_the_last_day_and_hides_fix_unless_asked(troubled):
    usual = mmbot("audit", "show", "-c", troubled.config.path).out
    assert "The verdict for 2025-12-03: met" in usual
    assert "2025-12-02 10" not in usual and "8=FIX" not in usual
    assert "|35=D|" in mmbot("audit", "show", "-c", troubled.config.path, "-k", "fix").out


def test_a_days_records_include_those_made_later_about_it(tmp_path):
    world = world_in(tmp_path, "bcse-bond", 2)
    plan(world, "10:02", world.bot.crash)
    plan(world, "09:59", world.start, journals.TUESDAY)
    world.run()
    monday = mmbot("audit", "show", "-c", world.config.path, "--date", "2025-12-01").out
    assert "The verdict for 2025-12-01: failed" in monday
    assert "The verdict for 2025-12-02" not in monday


def test_following_a_running_desk_yields_what_it_records_next(tmp_path):
    world = world_in(tmp_path, "bcse-bond")
    journals.kill_for_half_an_hour(world)
    world.start()
    world.run_until(at(world, "10:02"))
    with Evidence.open(journals.journal_of(world)) as evidence:
        seen = evidence.head.number
    selection = audit_log.Selection(kinds=audit_log.kinds_named(["breaches"]))
    news = audit_log.follow(journals.journal_of(world), selection, seen)
    world.run_until(at(world, "10:07"))
    first = [type(next(news).record) for _ in range(2)]
    world.run_until(at(world, "10:32"))
    assert first == [BreachBegan, BreachBegan]
    assert next(news).record.start == at(world, "10:06:00.002")
    world.stop()


def test_a_halt_from_an_earlier_day_is_given_as_the_reason(tmp_path):
    world = world_in(tmp_path, "bcse-bond", 2)
    order(world, "15:59", "kill", reason="issuer news")
    world.run()
    assert "2025-12-01 15:59:00: Quoting is halted" in explain(world, "2025-12-02 11:00").prose
