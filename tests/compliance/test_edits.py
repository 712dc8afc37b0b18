"""What must hold of any edit, on the differential test's random days."""

import random
from datetime import timedelta

import pytest
from msgspec import structs

from mmbot.compliance import ruling
from mmbot.compliance.chronicle import Chronicle
from mmbot.compliance.day import Day
from mmbot.compliance.facts import MandateChanged
from mmbot.compliance.verdict import Opening
from tests.compliance.test_against_referee import FIRST_DAYS, MIXED, SYMBOL, Log, random_mandate

SEEDS = range(300)


@pytest.fixture(scope="module")
def cases():
    def case(rng):
        day = rng.choice(FIRST_DAYS)
        old, new = random_mandate(rng, MIXED, [day]), random_mandate(rng, MIXED, [day])
        (log := Log(rng, old)).write_day(day)
        at = old.schedule.moment(day) + timedelta(seconds=rng.randrange(9 * 3600, 24 * 3600))
        facts = [fact for fact in log.facts if old.schedule.day_of(fact.at) == day]
        return old, new, Opening(day=day, holding=old.position), facts, at

    return [case(random.Random(seed)) for seed in SEEDS]


def folded(mandate, opening, *facts):
    return Day(mandate, opening, Chronicle(facts).facts)


def faults_before(day, at):
    verdict = ruling.verdict(day)
    found = (*verdict.breaches, *verdict.cleared)
    return sorted((b.fault, b.start, min(b.end, at)) for b in found if b.start < at)


def test_an_edit_leaves_the_breaches_before_it_as_they_were(cases):
    seen = 0
    for old, new, opening, facts, at in cases:
        before = faults_before(folded(old, opening, *facts), at)
        edited = folded(old, opening, *facts, MandateChanged(at, SYMBOL, new))
        assert faults_before(edited, at) == before
        seen += len(before)
    assert seen > 100


def test_an_edit_that_changes_nothing_changes_nothing(cases):
    for old, _, opening, facts, at in cases:
        edit = MandateChanged(at, SYMBOL, structs.replace(old, name="another"))
        plain, edited = folded(old, opening, *facts), folded(old, opening, *facts, edit)
        assert ruling.verdict(edited) == ruling.verdict(plain)
        assert ruling.next_opening(edited) == ruling.next_opening(plain)


def test_an_edit_backdated_to_midnight_gives_the_day_that_would_have_begun_with_it(cases):
    for old, new, opening, facts, at in cases:
        midnight = old.schedule.moment(opening.day)
        edits = MandateChanged(at, SYMBOL, new), MandateChanged(midnight, SYMBOL, old, True)
        plain, edited = folded(old, opening, *facts), folded(new, opening, *facts, *edits)
        assert ruling.verdict(edited) == ruling.verdict(plain)
        assert ruling.next_opening(edited) == ruling.next_opening(plain)
