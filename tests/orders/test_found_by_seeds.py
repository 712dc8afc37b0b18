"""What the fault simulation found in `assess`, each cut down to its cause."""

from tests.support.fix_log import DESK, assess, line, quotes

STRICT = DESK.replace("[schedule]", 'strict = ["own_withdrawal_opens_window"]\n[schedule]')


def breaches(answer):
    found = answer["days"][0]["breaches"]
    return [(each["fault"], each["start"][11:16], each["end"][11:16]) for each in found]


def test_a_quote_found_missing_went_with_the_withdrawal_before(tmp_path):
    def bid(time, name):
        return line(time, f"117={name} 55=BOND 54=1 132=99.41 134=300 297=0", "AI")

    def offer(time, name):
        return line(time, f"117={name} 55=BOND 54=2 133=100.59 135=300 297=0", "AI")

    log = bid("10:00", "b") + offer("10:00", "s")
    log += line("11:00", "117=b 55=BOND 54=1 297=1", "AI")
    log += (
        line("11:01", "649=Q 117=s 55=BOND 297=9", "AI") + bid("11:02", "c") + offer("11:02", "t")
    )
    answer = assess(tmp_path, log, STRICT + '[gateway]\ndialect = "fix44-quotes"')
    assert sorted(breaches(answer)) == [("buy", "11:00", "11:02"), ("sell", "11:00", "11:02")]


def test_a_status_stamped_last_week_does_not_stretch_the_log_back(tmp_path):
    status = line("09:00", "55=BOND 326=3 60=20261214-12:00:00", "f")
    days = assess(tmp_path, status + quotes() + status)["days"]
    assert [(day["date"], day["verdict"]) for day in days] == [("2026-12-21", "met")]


def test_a_report_without_a_number_is_read_whatever_its_text_holds(tmp_path):
    assert assess(tmp_path, quotes(bid="58=a=b"))["days"][0]["verdict"] == "met"


def test_an_order_with_a_stop_price_and_no_type_is_no_quote(tmp_path):
    assert assess(tmp_path, quotes(offer="99=95"))["days"][0]["verdict"] == "failed"
    assert assess(tmp_path, quotes(offer="99=0.00"))["days"][0]["verdict"] == "met"


def test_a_quote_whose_withdrawal_overtook_its_acknowledgement_does_not_rest(tmp_path):
    log = line("10:00", "117=b 55=BOND 54=1 297=1", "AI")
    log += line("10:00", "117=b 55=BOND 54=1 132=99.41 134=300 297=0", "AI")
    log += line("10:00:01", "117=s 55=BOND 54=2 133=100.59 135=300 297=0", "AI")
    answer = assess(tmp_path, log, STRICT + '[gateway]\ndialect = "fix44-quotes"')
    assert breaches(answer) == [("buy", "10:00", "16:00")]


def test_a_quote_found_missing_may_have_been_withdrawn_so_earns_no_strict_window(tmp_path):
    log = line("10:00", "117=b 55=BOND 54=1 132=99.41 134=300 297=0", "AI")
    log += line("10:00", "117=s 55=BOND 54=2 133=100.59 135=300 297=0", "AI")
    log += line("10:01", "649=Q 117=s 55=BOND 297=9", "AI")
    answer = assess(tmp_path, log, STRICT + '[gateway]\ndialect = "fix44-quotes"')
    assert breaches(answer) == [("sell", "10:00", "16:00")]
