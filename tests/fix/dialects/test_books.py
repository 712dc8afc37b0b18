from collections import Counter
from decimal import Decimal
from random import Random

import pytest

from mmbot.fix.dialect import UnreadableMessageError
from tests.fix.wire import dialect, read

SNAPSHOT = "55=BOND|268=4|269=0|270=98|271=5|269=0|270=99|271=7|269=1|270=101|271=3|269=2|270=1|"


def test_snapshot_is_sorted_best_first_and_replaces_the_book():
    speaker = dialect("fix44")
    read(speaker, "W", "55=BOND|268=1|269=1|270=100|271=1|")
    [seen] = read(speaker, "W", SNAPSHOT)
    assert (seen.symbol, seen.bids, seen.offers) == ("BOND", ((99, 7), (98, 5)), ((101, 3),))


def test_refresh_adds_changes_and_deletes_levels():
    speaker = dialect("fix44")
    read(speaker, "W", SNAPSHOT)
    [seen] = read(
        speaker,
        "X",
        "268=3|279=2|269=0|55=BOND|270=99.00|279=1|269=0|270=98|271=1|279=0|269=1|270=100.5|271=2|",
    )
    assert (seen.bids, seen.offers) == (((98, 1),), ((Decimal("100.5"), 2), (101, 3)))


def test_entries_with_ids_are_summed_by_price_and_deleted_by_id_alone():
    speaker = dialect("fix44")
    speaker.subscribe("M1", "BOND")
    [seen] = read(speaker, "W", "262=M1|268=2|269=0|278=a|270=99|271=5|269=0|278=b|270=99|271=2|")
    assert seen.bids == ((99, 7),)
    [seen] = read(speaker, "X", "268=2|279=2|278=a|279=1|278=b|271=1|")
    assert seen.bids == ((99, 1),)


def test_new_subscription_forgets_the_old_book():
    speaker = dialect("fix44")
    read(speaker, "W", SNAPSHOT)
    speaker.subscribe("M2", "BOND")
    [seen] = read(speaker, "X", "268=1|279=0|269=0|55=BOND|270=97|271=1|")
    assert (seen.bids, seen.offers) == (((97, 1),), ())


def test_book_keeps_the_best_thousand_and_no_strangers():
    speaker = dialect("fix44")
    entries = "".join(f"269=0|270={price}|271=1|" for price in range(1, 1501))
    [seen] = read(speaker, "W", f"55=BOND|268=1500|{entries}")
    assert (len(seen.bids), seen.bids[0], seen.bids[-1]) == (1000, (1500, 1), (501, 1))
    assert read(speaker, "W", SNAPSHOT.replace("BOND", "OTHER")) == []


LADDER = "55=BOND|268=4|" + "".join(
    f"269=0|270={price}|271={size}|290={position}|"
    for position, (price, size) in enumerate([(99, 1), (99, 2), (98, 3), (97, 4)], 1)
)


@pytest.mark.parametrize(
    ("updates", "bids"),
    [
        ("279=2|269=0|290=1|", ((99, 2), (98, 3), (97, 4))),
        ("279=2|269=0|1023=3|", ((99, 3), (97, 4))),
        ("279=2|269=0|290=2|270=99|", ((99, 1), (98, 3), (97, 4))),
        ("279=2|269=0|290=1|279=2|269=0|290=1|", ((98, 3), (97, 4))),  # the rest move up
        ("279=0|269=0|290=1|270=100|271=9|279=2|269=0|290=4|", ((100, 9), (99, 3), (97, 4))),
        ("279=1|269=0|290=3|270=97.5|", ((99, 3), (Decimal("97.5"), 3), (97, 4))),
        ("279=1|269=0|290=4|271=8|", ((99, 3), (98, 3), (97, 8))),
        ("279=2|269=0|270=99|", ((98, 3), (97, 4))),
        ("279=2|278=untold|270=98|", ((99, 3), (97, 4))),
        ("279=0|269=2|270=50|271=1|279=2|269=2|290=1|", ((99, 3), (98, 3), (97, 4))),  # trades
        ("279=0|269=J|", ()),
    ],
)
def test_an_entry_may_be_named_by_its_position(updates, bids):
    speaker = dialect("fix44")
    read(speaker, "W", LADDER)
    assert read(speaker, "X", f"55=BOND|268=1|{updates}")[0].bids == bids


@pytest.mark.parametrize(
    "update",
    [
        "279=2|269=0|290=5|",
        "279=2|269=0|290=1|270=97|",
        "279=2|269=0|278=stranger|",
        "279=2|278=stranger|",
        "279=2|290=1|",
        "279=4|269=0|290=1|",
        "279=0|269=0|270=much|271=1|",
    ],
)
def test_a_book_that_an_update_does_not_fit_gives_no_price_until_its_next_snapshot(update):
    speaker = dialect("fix44")
    read(speaker, "W", LADDER)
    with pytest.raises(UnreadableMessageError):
        read(speaker, "X", f"55=BOND|268=1|{update}")
    assert read(speaker, "X", "55=BOND|268=1|279=0|269=1|270=101|271=1|") == []
    read(speaker, "W", LADDER)
    assert read(speaker, "X", "55=BOND|268=1|279=0|269=1|270=101|271=1|")[0].offers == ((101, 1),)


@pytest.mark.parametrize("naming", ["id", "position"])
def test_a_book_equals_the_gateways_own_after_any_run_of_updates(naming):
    speaker, dice, theirs = dialect("fix44"), Random(1), []
    for serial in range(400):
        if theirs and dice.random() < 0.45:
            position = dice.randrange(len(theirs))
            gone = theirs.pop(position)
            update = (
                f"279=2|278={gone[1]}|" if naming == "id" else f"279=2|269=1|290={position + 1}|"
            )
        else:
            theirs = sorted([*theirs, new := (dice.randint(95, 99), serial, dice.randint(1, 9))])
            name = f"278={serial}" if naming == "id" else f"290={theirs.index(new) + 1}"
            update = f"279=0|269=1|{name}|270={new[0]}|271={new[2]}|"
        levels = Counter()
        for price, _, size in theirs:
            levels[price] += size
        assert read(speaker, "X", f"55=BOND|268=1|{update}")[0].offers == tuple(levels.items())
