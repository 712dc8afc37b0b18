from decimal import ROUND_HALF_UP, Decimal

import pytest

from tests.reports import journals
from tests.support.command_line import mmbot

CAP = 2000


@pytest.fixture(scope="module")
def identifiers(tmp_path_factory):
    """Each earns a little over 1,000 roubles."""
    programme = {"all_instruments": False, "terms": {"reward_cap": str(CAP)}}
    changes = journals.instruments("RU000A109L49") | {"programme": programme}
    worlds = [
        journals.world_in(
            tmp_path_factory.mktemp("id"), "moex-evening-bonds", changes=changes, seed=seed
        )
        for seed in (1, 2)
    ]
    for world in worlds:
        world.run()
    return worlds


def test_several_journals_are_summed_under_one_cap(identifiers):
    one, other = identifiers
    arguments = "-c", one.config.path, "--journal", journals.journal_of(other), "--month", "2025-12"
    (month,) = mmbot("reward", *arguments, "--json").json["months"]
    passive = sum(world.verdicts[0].passive_value for world in identifiers)
    earned = (2 * 1000 + Decimal("0.000225") * passive).quantize(Decimal("0.01"), ROUND_HALF_UP)
    assert earned > CAP
    assert (Decimal(month["before_cap"]), Decimal(month["reward"])) == (earned, CAP)
    assert f"2,000.00 RUB, capped from {earned:,}" in mmbot("reward", *arguments).out


def test_a_backup_is_not_counted_beside_its_own_journal(identifiers, tmp_path):
    copy = journals.copy_of(identifiers[0], tmp_path)
    journals.tamper(copy, "DELETE FROM records WHERE number > 50")
    result = mmbot("reward", "-c", identifiers[0].config.path, "--journal", copy)
    assert result.status == 2
    assert "count twice" in result.err


def test_a_programme_with_no_reward_is_refused(troubled):
    assert "pays no reward" in mmbot("reward", "-c", troubled.config.path).err
