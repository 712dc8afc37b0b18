"""The same random days, in every layout and cut into overlapping files, get the same verdicts."""

import gzip
import io
import random
import zipfile
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import count, groupby

import openpyxl
import pytest

from mmbot.files import spool
from tests.support import layouts
from tests.support.layouts import Event

LOT, FACE = 10, 1000
DESKS = [
    ("bcse-bond", "BOND", 300),
    ("bcse-avangard-19", "BOND", 10),
    ("moex-evening-bonds", "RU000A109L49", 3000),
]


def random_days(seed, symbol, size):
    """A quote that is filled, withdrawn and replaced, mostly in time. No two share a second."""
    dice, numbers, events = random.Random(seed), count(83_000_000_001), []
    for day in (21, 22, 23):
        at, resting = datetime(2026, 12, day, 9, 59), {}
        lazy = dice.choice([0, 0, 0.1])
        while at.hour < 16:
            side = dice.choice(["buy", "sell"])
            order = resting.pop(side, None)
            if order is None:
                away = Decimal(dice.choice([20, 30, 300] if lazy else [20, 30])) / 100
                price = 100 + (away if side == "sell" else -away)
                order = Event(at, "new", next(numbers), side, price, size * dice.choice([1, 2]))
                events.append(order := order._replace(symbol=symbol))
            elif dice.random() < 0.5:
                events.append(order._replace(at=at, event="cancel"))
                order = None
            else:
                traded = min(order.quantity, dice.choice([LOT, LOT, size]))
                fill = order._replace(at=at, event="fill", quantity=traded, trade=next(numbers))
                events.append(fill)
                order = order._replace(quantity=order.quantity - traded)
            if order and order.quantity:
                resting[side] = order
            whole = len(resting) == 2 and all(o.quantity >= size for o in resting.values())
            at += timedelta(seconds=dice.randint(1, 1500 if whole or dice.random() < lazy else 3))
    return events


def workbook(*tables):
    def typed(cell):
        for parse in (int, lambda c: float(c.replace(",", ".").replace(" ", ""))):
            try:
                return parse(cell)
            except ValueError:
                pass
        if cell.count(":") == 2 and cell[0].isdigit():
            return datetime.strptime(cell, "%H:%M:%S").time()
        return datetime.strptime(cell, "%d.%m.%Y") if cell.count(".") == 2 else cell or None

    book = openpyxl.Workbook(write_only=True)
    for table in tables:
        sheet = book.create_sheet()
        for line in table:
            sheet.append([typed(cell) for cell in line.strip().split(";")])
    book.save(data := io.BytesIO())
    return data.getvalue()


def overlapping(lines, dice, header=1):
    head, rows = lines[:header], lines[header:]
    cuts = sorted(dice.sample(range(len(rows)), 4))
    parts = [rows[: cuts[1]], rows[cuts[0] : cuts[3]], rows[cuts[2] :]]
    dice.shuffle(parts)
    return [head + part for part in parts]


@pytest.mark.parametrize("seed", range(6))
def test_every_layout_gets_the_same_verdicts(officer, monkeypatch, seed):
    monkeypatch.setattr(spool, "SORTED_IN_MEMORY", 30)
    rules, symbol, size = DESKS[seed % len(DESKS)]
    officer.desk(f'lot_size = {LOT}\nface_value = "{FACE}"\nmode = "TQCB"', rules, symbol)
    events, dice = random_days(seed, symbol, size), random.Random(seed)
    own, fix = list(layouts.own(events)), list(layouts.fix(events))
    orders = list(layouts.quik_orders(events, LOT, FACE))
    trades = list(layouts.quik_trades(events, LOT, FACE))
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as days:
        for day, its_events in groupby(events, lambda each: each.at.date()):
            days.writestr(f"OrderLog{day:%Y%m%d}.txt", "".join(layouts.moex_log(its_events)))
    ways = {
        "ours, overlapping": overlapping(own, dice),
        "ours, gzip": [gzip.compress("".join(own).encode())],
        "FIX": [fix],
        "FIX, overlapping": overlapping(fix, dice, header=0),
        "QUIK": [trades, orders],
        "QUIK, overlapping": [*overlapping(orders, dice), *overlapping(trades, dice)],
        "QUIK, as text": ["".join(table).replace(";", "\t") for table in (orders, trades)],
        "QUIK, one workbook": [workbook(orders, trades)],
        "QUIK and SEM03": [orders, layouts.sem03(events)],
        "QUIK, its trades and SEM03": [orders, trades, layouts.sem03(events)],
        "MOEX's order log": [archive.getvalue()],
    }
    expected = officer.days(own)
    assert [way for way, files in ways.items() if officer.days(*files) != expected] == []


def test_the_random_days_are_both_met_and_failed(officer):
    days = (layouts.own(random_days(seed, "BOND", 300)) for seed in (0, 3, 6))
    assert {verdict for log in days for verdict in officer.verdicts(log)} == {"met", "failed"}
