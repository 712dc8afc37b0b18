"""Lives of an order after FIX 4.4's order state tables, through both doors of the tracker.

A report is its ids and codes, then 14 and 151; after `>` stand what rests and what has traded.
"""

import pytest

from tests.support.order_states import AsDaemon, as_log, differences

NEW = "D 11=X 38=1000"
ACK = "8 11=X 150=0 39=0 0 1000 > 1000 0"
FILL = "8 11=X 150=F 39=1 32=200 17=B 200 800 > 800 200"
LASTING = f"{NEW} 59=1; {ACK}; {FILL}; 8 11=X 150=3 39=3 200 800 > 0 200"
LIVES = {
    "done for the day": f"{NEW}; {ACK}; {FILL}; 8 11=X 150=3 39=3 200 0 > 0 200",
    "a cancel crosses pending new": f"""{NEW}; F 11=Y 41=X; 8 11=X 150=A 39=A 0 1000 > 0 0; {ACK}
        8 11=Y 41=X 150=6 39=6 0 1000 > 1000 0; 8 11=Y 41=X 150=4 39=4 0 0 > 0 0""",
    "cut to just what has traded": f"""{NEW}; {ACK}; G 11=Y 41=X 38=200; {FILL}
        8 11=Y 41=X 150=5 39=2 38=200 200 0 > 0 200""",
    "used up, and not enlarged": f"""{NEW}; {ACK}; 8 11=X 150=F 39=2 32=1000 1000 0 > 0 1000
        G 11=Y 41=X 38=1200; 8 11=Y 41=X 150=E 39=E 1000 0 > 0 1000; 9 11=Y 41=X 39=2 > 0 1000""",
    "used up while an enlargement is pending": f"""{NEW}; {ACK}; G 11=Y 41=X 38=1200
        8 11=X 150=F 39=E 32=1000 1000 0 > 0 1000
        8 11=Y 41=X 150=5 39=1 38=1200 1000 200 > 200 1000""",
    "a duplicate id is refused": f"""{NEW}; {ACK}; {FILL}; {NEW}
        8 11=X 150=8 39=1 103=6 200 800 > 800 200""",
    "a resent order gets a status": f"""{NEW}; {ACK}; {NEW} 97=Y; 8 11=X 150=I 39=0 0 1000 > 1000 0
        D 11=X 38=2000 97=Y; 8 11=X 150=8 39=0 103=6 0 1000 > 1000 0""",
    "a status at each stage": f"""{NEW}; 8 11=X 150=I 39=A 0 1000 > 0 0; {ACK}; {FILL}
        8 11=X 150=I 39=1 200 800 > 800 200; 8 11=X 150=F 39=2 32=800 1000 0 > 0 1000
        8 11=X 150=I 39=2 1000 0 > 0 1000; G 11=Y 41=X 38=1200
        8 11=Y 41=X 150=E 39=E 1000 0 > 0 1000; 8 11=Y 41=X 150=I 39=E 1000 0 > 0 1000
        8 11=Y 41=X 150=5 39=1 38=1200 1000 200 > 200 1000
        8 11=Y 41=X 150=I 39=1 38=1200 1000 200 > 200 1000""",
    "a split overnight is no trade": f"""{LASTING}
        8 new_day=1 11=X 150=D 39=1 378=0 38=2000 400 1600 > 1600 200
        8 11=X 150=F 39=1 32=500 38=2000 900 1100 > 1100 700
        8 11=X 150=I 39=1 38=2000 900 1100 > 1100 700""",
    "carried over, and cancelled": f"""{LASTING}; 8 new_day=1 11=X 150=D 39=1 200 800 > 800 200
        F 11=Y 41=X; 8 11=Y 41=X 150=4 39=4 200 0 > 0 200""",
    "immediate or cancel": f"""{NEW} 59=3; 8 11=X 150=0 39=0 0 1000 > 0 0
        8 11=X 150=F 39=1 32=200 200 800 > 0 200; 8 11=X 150=4 39=4 200 0 > 0 200""",
    "the rest is cancelled in the fill": f"{NEW} 59=3; 8 11=X 150=F 39=4 32=200 200 0 > 0 200",
    "corrected and busted after the day": f"""{NEW}; {ACK}; {FILL}; 8 11=X 150=3 39=3 200 0 > 0 200
        8 11=X 150=G 39=3 32=150 17=D 19=B 150 0 > 0 150; 8 11=X 150=H 39=3 19=D 0 0 > 0 0""",
    "a price is guaranteed": f"""{NEW}; {ACK}; 8 11=X 150=7 39=7 32=100 0 1000 > 1000 0
        8 11=X 150=F 39=7 32=100 100 900 > 900 100""",
    "a price is guaranteed, in FIX 4.2": f"""{NEW}; {ACK}; 8 11=X 150=1 39=7 32=100 0 1000 > 1000 0
        8 11=X 150=1 39=7 32=100 100 900 > 900 100""",
    "cancelled, busted, and booked anew": f"""{NEW}; {ACK}; {FILL}; F 11=Y 41=X
        8 11=Y 41=X 150=4 39=4 200 0 > 0 200; 8 11=X 150=H 39=4 19=B 0 0 > 0 0
        8 11=X 150=F 39=4 32=150 150 0 > 0 150""",
    "suspended, and let back": f"""{NEW}; {ACK}; 8 11=X 150=9 39=9 0 1000 > 0 0; F 11=Y 41=X
        8 11=Y 41=X 150=6 39=6 0 1000 > 0 0; 9 11=Y 41=X 39=9 > 0 0
        8 11=X 150=D 39=0 0 1000 > 1000 0""",
    "in FIX 4.2's codes": f"""{NEW}; {ACK}; 8 11=X 150=2 39=2 32=1000 17=C 20=0 1000 0 > 0 1000
        8 11=X 150=1 39=1 32=900 17=D 19=C 20=2 900 100 > 100 900
        8 11=X 150=1 39=0 17=F 19=D 20=1 0 1000 > 1000 0; G 11=Y 41=X 38=1200
        8 11=Y 41=X 150=5 39=5 38=1200 20=0 0 1200 > 1200 0""",
}


def steps(life):
    for text in life.replace("\n", ";").split(";"):
        message, _, after = text.partition(">")
        kind, *words = message.split()
        step = {"35": kind, "38": 1000} | dict(word.split("=") for word in words if "=" in word)
        step |= dict(zip(("14", "151"), (word for word in words if "=" not in word), strict=False))
        step |= dict(zip(("working", "traded"), map(int, after.split()), strict=False))
        yield step | {"new_day": int(step.get("new_day", 0))}


@pytest.mark.parametrize("door", [AsDaemon, as_log])
@pytest.mark.parametrize("name", LIVES)
def test_what_rests_and_has_traded_after_each_report(name, door):
    assert list(differences(list(steps(LIVES[name])), door)) == []
