"""A test for each row of the specification's two classes of collateral."""

from dataclasses import replace
from datetime import UTC, date, datetime

import pytest

from mmbot.errors import InputError
from mmbot.repo import ALMATY, Calendar, Collateral, Security, may_substitute, standing
from mmbot.repo.ratings import parse_ratings

TODAY = date(2026, 11, 9)
BILL = Security("BILL", "government")
SHARE = Security("SHARE", "share", category=1, compliant=True, admitted=TODAY, terms=(7, 30))


def judged(security, on=TODAY, **changes):
    return standing(replace(security, **changes), on, Calendar())


@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({}, "eligible"),
        ({"kind": "government", "admitted": None, "compliant": False}, "eligible"),
        ({"kind": "meuzhkam"}, "not_eligible"),
        ({"kind": "other"}, "not_eligible"),
        ({"kind": "local"}, "eligible"),
        ({"kind": "local", "compliant": False}, "not_eligible"),
        ({"kind": "local", "admitted": None}, "needs_decision"),
        ({"category": 2}, "not_eligible"),
        ({"compliant": False}, "not_eligible"),
        ({"kind": "unrated_debt"}, "eligible"),
        ({"kind": "unrated_debt", "category": 2}, "not_eligible"),
        ({"admitted": date(2026, 11, 10)}, "needs_decision"),
    ],
)
def test_eligibility_follows_kind_listing_compliance_and_decision(changes, status):
    assert judged(SHARE, **changes).status == status


@pytest.mark.parametrize(
    ("rating", "status"),
    [(text, "eligible") for text in ("B-", "AAA", "B3", "Baa1", "kB-", "kzBB+", "ВВ–", "CCC; B")]
    + [(text, "not_eligible") for text in ("CCC+", "Caa1", "kCCC+", "D", "NR", "BB(kaz)", "")],
)
def test_rated_debt_needs_b_minus(rating, status):
    assert judged(SHARE, kind="rated_debt", ratings=parse_ratings(rating)).status == status


def test_government_terms_are_standard_and_others_as_decided():
    assert judged(BILL).terms == ("intraday", 1, 2, 3, 7, 14, 28)
    assert judged(SHARE).terms == (7, 30)


@pytest.mark.parametrize("terms", [(1, 2, 3, 4, 5, 6), (31,)])
def test_over_five_terms_or_thirty_days_cannot_be_decided(terms):
    with pytest.raises(InputError, match="clause 4"):
        Collateral(False, terms)


def test_government_securities_share_instruments_and_others_have_their_own():
    assert judged(BILL).instruments == judged(BILL, symbol="NOTE").instruments
    assert len(set(judged(BILL).instruments)) == 7
    assert judged(SHARE).instruments == ("SHARE, 7 days", "SHARE, 30 days")


def test_only_government_replaces_government_and_the_repo_rules_are_flagged():
    allowed, reason = may_substitute(BILL, replace(BILL, symbol="NOTE"))
    assert allowed
    assert "Repo Rules" in reason
    savings = Security("M", "meuzhkam")
    pairs = [(BILL, SHARE), (SHARE, BILL), (SHARE, replace(SHARE, symbol="B")), (BILL, savings)]
    assert not any(may_substitute(old, new)[0] for old, new in pairs)


def test_idle_security_lapses_after_three_months_and_government_never():
    last = date(2026, 11, 30)
    assert judged(SHARE, date(2027, 2, 28), last_repo=last).status == "eligible"
    late = judged(SHARE, date(2027, 3, 1), last_repo=last)
    assert (late.status, late.lapses_after) == ("lapsed", date(2027, 2, 28))
    assert judged(BILL, date(2040, 1, 1), last_repo=last).status == "eligible"


@pytest.mark.parametrize(
    ("wanted", "first", "deadline"), [(15, 15, 14), (17, 17, 15), (16, 17, 15), (21, 21, 18)]
)
def test_application_is_due_at_13_on_the_working_day_before(wanted, first, deadline):
    found = judged(SHARE, admitted=None, wanted_first_day=date(2026, 12, wanted))
    assert found.first_day == date(2026, 12, first)
    assert found.apply_by == datetime(2026, 12, deadline, 8, tzinfo=UTC)


@pytest.mark.parametrize(
    ("received", "first"), [((18, 13, 0), 21), ((18, 13, 1), 22), ((19, 9, 0), 22)]
)
def test_application_after_the_cut_off_loses_a_day(received, first):
    moment = datetime(2026, 12, *received, tzinfo=ALMATY)
    assert Calendar().earliest_first_day(moment) == date(2026, 12, first)
