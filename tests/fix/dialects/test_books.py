from decimal import Decimal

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
