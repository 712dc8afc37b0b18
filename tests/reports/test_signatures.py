"""Signing the journal, checking it with a public key, and the bundle for the exchange."""

import re
import subprocess
from base64 import b64decode
from zipfile import ZipFile

import pytest

from mmbot.compliance.records import DayJudged
from mmbot.errors import InputError
from mmbot.journal.records import Stopped
from mmbot.journal.signed import Signed
from tests.reports.journals import tamper
from tests.support.command_line import mmbot
from tests.support.restarts import start, stop
from tests.support.rig import Rig

FORGERY = """UPDATE records SET body = replace(body, 'feed check', 'nothing')
    WHERE body LIKE '%feed check%'"""
STRIP = """UPDATE records
    SET kind = 'link_up', body = json_object('kind', 'link_up', 'at', recorded, 'symbol', '')
    WHERE kind = 'signed' AND"""


def signing(name):
    return {"journal": {"signing_key_file": f"{name}.pem"}}


@pytest.fixture
def make(tmp_path):
    rigs = []

    def make_rig(**changes):
        rigs.append(Rig(tmp_path, **changes).quoting())
        return rigs[-1]

    for name in "old", "new":
        mmbot("audit", "keygen", tmp_path / f"{name}.pem", tmp_path / f"{name}.pub")
    yield make_rig
    for rig in rigs:
        rig.engine.close()


def trade(rig, times=5):
    for _ in range(times):
        rig.wait(200).hit("buy", 1)
        rig.serve()
    return rig


@pytest.fixture
def day(make):
    rig = trade(make(**signing("old")))
    rig.obey("kill", reason="feed check\\n   $(x) проверка")
    rig.serve().obey("resume")
    stop(trade(rig.serve()).wait_until("17:00")).engine.close()
    return rig


def journal(rig):
    return rig.config.state_dir / "journal.sqlite"


def verify(rig, *keys, more=("--json",)):
    given = [part for key in keys for part in ("--public-key", rig.folder / f"{key}.pub")]
    return mmbot("audit", "verify", "--journal", journal(rig), *given, *more)


def number_of(rig, text):
    return next(n for n, record in enumerate(rig.records, 1) if text in repr(record))


def openssl(*arguments, **options):
    return subprocess.run(["openssl", *map(str, arguments)], capture_output=True, **options)


def test_keygen_keeps_the_private_key_private_and_overwrites_nothing(make, tmp_path):
    private, public = tmp_path / "old.pem", tmp_path / "old.pub"
    assert private.stat().st_mode & 0o777 == 0o600
    assert openssl("pkey", "-in", private, "-pubout").stdout == public.read_bytes()
    for pair in (private, tmp_path / "x"), (tmp_path / "x", public), (tmp_path / "x",) * 2:
        assert mmbot("audit", "keygen", *pair).status == 2
        assert not (tmp_path / "x").exists()


@pytest.mark.parametrize(
    ("making", "complaint"),
    [
        (["-algorithm", "ed25519", "-aes256", "-pass", "pass:word"], "has a password"),
        (["-algorithm", "ed448"], "not of the kind Ed25519"),
        (["-algorithm", "ed25519", "-outform", "DER"], "odd.pem"),
        (["-help"], "odd.pem"),
    ],
)
def test_a_key_that_cannot_sign_stops_the_start(make, tmp_path, making, complaint):
    openssl("genpkey", *making, "-out", tmp_path / "odd.pem")
    with pytest.raises(InputError, match=complaint):
        make(**signing("odd"))


def test_it_signs_each_minute_with_news_at_the_close_and_at_the_stop(make):
    rig = make(**signing("old")).wait(90)
    idle = len(rig.of(Signed))
    rig.wait(600).hit("buy", 1)
    assert len(rig.serve().of(Signed)) == idle
    assert len(rig.wait(60).of(Signed)) == idle + 1
    kinds = [type(record) for record in stop(rig.wait_until("17:00")).records]
    assert kinds[kinds.index(DayJudged) + 1] is Signed
    assert kinds[-2:] == [Stopped, Signed]


def test_openssl_accepts_a_signature_as_the_manual_describes_it(day):
    signed = day.of(Signed)[-1]
    (day.folder / "head").write_text(f"mmbot journal head {signed.number}:{signed.hash}")
    (day.folder / "sig").write_bytes(b64decode(signed.signature))
    check = "pkeyutl -verify -pubin -inkey old.pub -rawin -in head -sigfile sig"
    assert openssl(*check.split(), cwd=day.folder).returncode == 0


def test_an_untouched_journal_is_vouched_for_to_its_end_and_by_that_key_alone(day):
    found = verify(day, "old").json
    assert (found["intact"], found["ends_abruptly"]) == (True, False)
    assert found["signatures"]["first_unvouched_record"] is None
    assert verify(day, "new").status == 1
    assert verify(day).status == 0
    mistaken = "--public-key", day.folder / "old.pem"
    assert verify(day, more=mistaken).status == 2


def test_a_rewritten_chain_is_a_forgery_from_the_last_good_signature_on(day):
    changed = number_of(day, "feed check")
    tamper(journal(day), FORGERY, rechain=True)
    last_good = max(signed.number + 1 for signed in day.of(Signed) if signed.number < changed)
    result = verify(day, "old")
    assert (result.status, result.json["first_bad_record"]) == (1, last_good + 1)


def test_a_forger_gains_nothing_by_taking_the_later_signatures_out(day):
    changed = number_of(day, "feed check")
    tamper(journal(day), FORGERY, f"{STRIP} number > {changed}", rechain=True)
    assert "taken out" in verify(day, "old").json["problems"][0]


def test_a_verdict_that_has_lost_its_signature_is_no_mere_unsigned_tail(day):
    judged = number_of(day, "DayJudged")
    tamper(journal(day), f"{STRIP} number > {judged}", rechain=True)
    assert "taken out" in verify(day, "old").json["problems"][0]
    tamper(journal(day), f"DELETE FROM records WHERE number > {judged}")  # as a crash may leave it
    assert verify(day, "old").status == 0


def test_another_key_between_two_good_signatures_is_not_passed(day):
    first = len(day.records) + 1
    stop(start(day, "18:00", **signing("new")))
    stop(start(day, "19:00", **signing("old")))
    assert verify(day, "old").json["first_bad_record"] == first
    assert verify(day, "old", "new").status == 0


def test_a_signature_that_is_garbled_is_wrong_and_no_traceback(day):
    garble = "UPDATE records SET body = json_set(body, '$.signature', 'é') WHERE number ="
    tamper(journal(day), f"{garble} {len(day.records)}", rechain=True)
    assert verify(day, "old").status == 1


def test_a_cut_journal_is_shown_by_the_signed_head_on_a_report(day):
    page = day.folder / "report.html"
    mmbot("report", "-c", day.config.path, "--journal", journal(day), "-o", page)
    (head,) = re.findall('id="signed">(.*?)<', page.read_text(encoding="utf-8"))
    assert verify(day, "old", more=("--head", head)).status == 0
    tamper(journal(day), f"DELETE FROM records WHERE number > {day.of(Signed)[3].number + 1}")
    assert (verify(day, "old").status, verify(day, "old", more=("--head", head)).status) == (0, 1)


def test_an_unsigned_past_and_an_unsigned_tail_are_told_and_are_no_forgery(make):
    rig = stop(trade(make()))
    assert (verify(rig).status, verify(rig, "old").status) == (0, 1)
    stop(trade(start(rig, "11:00", **signing("old"))))
    tail = len(rig.records) + 1
    stop(trade(start(rig, "12:00")))
    result = verify(rig, "old", more=())
    assert result.status == 0
    assert "unsigned past: records 1 to" in result.prose
    assert f"unsigned tail: no signature vouches for records {tail} to" in result.prose
    assert verify(rig, "old").json["signatures"]["first_unvouched_record"] == tail


def test_a_crash_between_signatures_leaves_no_flaw(make):
    rig = trade(make(**signing("old")))
    found = verify(stop(rig.restart(7200).serve()), "old").json
    assert (found["problems"], found["signatures"]["unsigned_past"]) == ([], [])


def test_the_key_can_be_changed(day):
    stop(start(day, "18:00", **signing("new")))
    assert [verify(day, *keys).status for keys in (["old", "new"], ["new"], ["old"])] == [0, 0, 1]
    assert len(verify(day, "new").json["signatures"]["earlier_keys"]) == 1


def bundled(rig, *more):
    archive = rig.folder / "bundle.zip"
    source = "-c", rig.config.path, "--journal", journal(rig)
    result = mmbot("audit", "bundle", *source, "-o", archive, *more)
    if not result.status:
        ZipFile(archive).extractall(rig.folder / "unpacked")
    return result, rig.folder / "unpacked"


def follow(note, folder):
    commands = re.findall(r"^    (\S.*)$", note, re.MULTILINE)
    runs = [subprocess.run(c, shell=True, cwd=folder, capture_output=True) for c in commands]
    return [run.stdout.decode() for run in runs]


@pytest.mark.parametrize(("name", "date"), [("README", "21.12.2026"), ("README-ru", "22.12.2026")])
def test_the_bundles_note_can_be_followed_with_openssl_alone(day, name, date):
    stop(start(day, "10:00", 22, **signing("old")).wait_until("17:00", 22))
    _, folder = bundled(day, "--date", date)
    note = (folder / f"{name}.txt").read_text(encoding="utf-8")
    key, check = follow(note, folder)
    assert (folder / "public-key.pem").read_bytes() == (day.folder / "old.pub").read_bytes()
    assert key[:16] in note and check.splitlines()[1].split()[1] in note
    assert check.startswith("First record: ") and f"of 2026-12-{date[:2]}" in check
    assert check.endswith("Signature Verified Successfully\n")
    records = (folder / "records.txt").read_text(encoding="utf-8")
    assert ("feed check" in records) == date.startswith("21")
    for forged in records.replace('"met"', '"failed"'), records.rsplit("\n", 7)[0] + "\n":
        (folder / "records.txt").write_text(forged, encoding="utf-8")
        assert "Successfully" not in follow(note, folder)[1]
    assessed = mmbot("assess", "-c", day.config.path, folder / "order-log.csv", "--json").json
    assert assessed["days"][0]["bought"] == 10


def test_no_bundle_is_made_of_unsigned_or_rewritten_records(make):
    rig = make()
    rig.obey("kill", reason="feed check")
    stop(rig).engine.close()
    assert "audit keygen" in bundled(rig)[0].err
    stop(start(rig, "11:00", **signing("old"))).engine.close()
    tamper(journal(rig), FORGERY, rechain=True)
    assert bundled(rig)[0].status == 1
    assert not (rig.folder / "bundle.zip").exists()


def test_a_later_good_signature_does_not_launder_a_rewritten_past(day):
    tamper(journal(day), FORGERY, rechain=True)
    stop(start(day, "18:00", **signing("old"))).engine.close()
    assert (verify(day, "old").status, bundled(day)[0].status) == (1, 1)
