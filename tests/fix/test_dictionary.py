"""Expected codes are SessionRejectReason's (373), from the FIX 4.4 specification."""

import sysconfig
from pathlib import Path

import pytest

from mmbot.config.checks import check_for_trading
from mmbot.config.desk_file import example_desk_file, load_config
from mmbot.config.dictionary_file import read_dictionary
from mmbot.errors import InputError
from mmbot.fix.message import parse
from tests.fix.wire import DAY, from_exchange
from tests.support.rig import Rig, desk_file

FIX44 = Path(sysconfig.get_path("data")) / "share" / "quickfix" / "FIX44.xml"
REPORT = "37=X|17=E|150=0|39=0|55=BOND|54=1|151=1|14=0|6=0|"
TINY = """<?xml version="1.0" encoding="{encoding}"?>
<fix major="4" minor="4"><header/><trailer/>
<messages><message msgtype="0"><component name="A" required="Y"/></message></messages>
<components><component name="A"><field name="Текст" required="Y"/></component></components>
<fields><field number="58" name="Текст" type="STRING"/></fields></fix>"""


@pytest.fixture(scope="module")
def standard():
    return read_dictionary(FIX44)


@pytest.mark.parametrize(
    ("body", "fault"),
    [
        (REPORT, None),
        (REPORT + "453=2|448=A|447=D|802=1|523=S|448=B|452=3|18=1 2|", None),
        (REPORT + "453=0|60=20261221-16:30:00.123456789012|", None),
        (REPORT + "9412=1|", (0, 9412)),
        (REPORT.replace("37=X|", ""), (1, 37)),
        (REPORT + "117=Q|", (2, 117)),
        (REPORT + "58=|", (4, 58)),
        (REPORT + "18=1 !|", (5, 18)),
        (REPORT + "44=1e3|", (6, 44)),
        (REPORT + "60=20261321-16:30:00|", (6, 60)),
        (REPORT + "54=2|", (13, 54)),
        (REPORT + "50=DESK|", (14, 50)),
        (REPORT + "453=1|447=D|448=A|", (15, 447)),
        (REPORT + "453=1|448=A|448=B|", (16, 453)),
        (REPORT + "453=1|448=A|802=2|523=S|", (16, 802)),
    ],
)
def test_a_report_is_held_to_the_dictionary(standard, body, fault):
    found = standard.fault_in(parse(from_exchange("8", 2, body)))
    assert (found and (found.code, found.tag)) == fault


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "windows-1251", "utf-16"])
def test_a_dictionary_is_read_as_it_was_saved(tmp_path, encoding):
    (tmp_path / "d.xml").write_text(TINY.format(encoding=encoding), encoding, newline="\r\n")
    assert read_dictionary(tmp_path / "d.xml").messages["0"].required == [58]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("</fix>", "", "well-formed XML: no element found: line 5"),
        ("<fix ", '<!DOCTYPE fix [<!ENTITY a "b">]><fix ', "not plain"),
        ("<header/>", "", "no <header>"),
        ('minor="4"', 'minor="2"', "describes FIX 4.2"),
        ('number="58"', 'number="x"', "needs a name and a number"),
        ('<component name="A">', '<component name="B">', "component 'A' is used, and not defined"),
        ('<field name="Текст" r', '<component name="A" r', "hold themselves"),
    ],
)
def test_a_bad_dictionary_is_refused_with_its_name_and_the_cause(tmp_path, old, new, cause):
    (tmp_path / "d.xml").write_text(TINY.format(encoding="utf-8").replace(old, new), "utf-8")
    with pytest.raises(InputError, match=f"d.xml: .*{cause}"):
        read_dictionary(tmp_path / "d.xml")


@pytest.mark.parametrize("programme", ["bcse-bond", "spb-quotes"])
def test_the_standard_dialects_send_only_what_the_standard_allows(programme):
    changes = {
        "gateway": {"dictionary": FIX44, "market_data": True, "sender_sub_id": "D"},
        "desk": {"account_is_exclusive": True},
    }
    plain = check_for_trading(load_config(example_desk_file(programme)), DAY)
    assert check_for_trading(load_config(example_desk_file(programme), changes), DAY) == plain


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"instrument_defaults": {"extra_tags": {9999: "x"}}}, "35=D BOND, tag 9999: Invalid tag"),
        ({"instrument_defaults": {"market_maker_flag": "Z"}}, r"tag 529 \(OrderRestrictions\)"),
        ({"gateway": {"dictionary": FIX44, "dialect": "moex-asts"}}, "35=A, tag 6936"),
    ],
)
def test_what_we_would_send_is_checked_before_the_start(tmp_path, changes, said):
    config = desk_file(tmp_path, {"gateway": {"dictionary": FIX44}} | changes)
    with pytest.raises(InputError, match=said):
        check_for_trading(config, DAY)


@pytest.mark.parametrize("early", [False, True])
def test_a_report_that_the_dictionary_refuses_halts_and_alerts(tmp_path, early):
    rig = Rig(tmp_path, gateway={"dictionary": FIX44}).log_on()
    reports = [rig.do(request) | {6: 0} for request in rig.take()]
    fill = rig.tell(*reports).fill(rig.order("buy"), 10) | {6: 0, 9999: "x"}
    assert rig.status().state == "quoting"
    number = rig.next_out
    rig.next_out += early
    rig.tell(fill)
    if early:
        rig.say("0", {}, number)
    rig.engine.close()
    assert [(m[373], m[371]) for m in rig.sent if m[35] == "3"] == [("0", "9999")]
    assert (rig.status().state, rig.alerts()) == ("halted", ["halt"])
    assert "tag 9999" in rig.status().note
    assert "54='1' 32='10' 31='99.41'" in rig.status().note
