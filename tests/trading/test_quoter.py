from decimal import Decimal
from fractions import Fraction

from hypothesis import given, settings
from hypothesis import strategies as st

from mmbot.trading.quoter import NO_BOUNDS, Bounds, Quoter
from mmbot.trading.settings import Instrument, Quoting

prices = st.decimals("0.05", "5000", places=4)
ticks = st.sampled_from(["0.0001", "0.01", "0.05", "0.25", "1"]).map(Decimal)
limits = st.decimals("0.1", "5", places=2)


def quoter(tick, **quoting):
    return Quoter(Instrument(None, tick, quoting=Quoting(**quoting)))


@settings(derandomize=True, max_examples=400, deadline=None)
@given(prices, ticks, limits, st.integers(1, 4), st.none() | prices, st.none() | prices)
def test_every_level_is_on_the_tick_and_inside_the_limit(centre, tick, limit, levels, bid, offer):
    touch = quoter(tick, spread_fraction=1, levels=levels).around(centre, limit, Bounds(bid, offer))
    if touch:
        depth = (levels - 1) * tick
        low, high = Fraction(touch.bid - depth), Fraction(touch.ask + depth)
        assert touch.bid % tick == touch.ask % tick == 0
        assert 0 < low <= touch.bid < touch.ask
        assert (high - low) / low * 100 <= Fraction(limit)
        assert (offer is None or touch.bid < offer) and (bid is None or touch.ask > bid)


@settings(derandomize=True, max_examples=400, deadline=None)
@given(prices, ticks, limits)
def test_a_quote_is_found_whenever_one_tick_fits_the_limit(centre, tick, limit):
    below = Fraction(centre) // Fraction(tick) * Fraction(tick)
    fits = below > 0 and Fraction(tick) / below * 100 <= Fraction(limit)
    found = quoter(tick, spread_fraction=1).around(centre, limit, NO_BOUNDS)
    assert (found is not None) == fits
