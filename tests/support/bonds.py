"""Made-up replies of ISS. Their published yields are QuantLib's, never mmbot's."""

import json
import math
from datetime import date, timedelta

import QuantLib as ql

SETTLES = date(2026, 12, 22)
YEARLY = (ql.Actual365Fixed(), ql.Compounded, ql.Annual)
CURVE = {
    "B1": 1400.5,
    "B2": 180.25,
    "B3": -350,
    "T1": 2.5,
    **{f"G{n}": g for n, g in enumerate([4, -7.5, 12, -3, 6, -2, 1, 0, 0], 1)},
}


def after(days):
    return SETTLES + timedelta(days)


def ql_date(day):
    return ql.Date(day.day, day.month, day.year)


def leg(payments):
    return [ql.SimpleCashFlow(float(due), ql_date(day)) for day, due in sorted(payments)]


def oracle_cost(payments, percent, settles=SETTLES):
    rate, day = ql.InterestRate(float(percent) / 100, *YEARLY), ql_date(settles)
    return ql.CashFlows.npv(leg(payments), rate, False, day, day)


def oracle_yield(payments, cost, settles=SETTLES):
    day = ql_date(settles)
    return 100 * ql.CashFlows.yieldRate(leg(payments), float(cost), *YEARLY, False, day, day, 1e-12)


def oracle_duration_days(payments, percent, settles=SETTLES):
    rate, day = ql.InterestRate(float(percent) / 100, *YEARLY), ql_date(settles)
    return 365 * ql.CashFlows.duration(leg(payments), rate, ql.Duration.Macaulay, False, day)


def curve_fraction(days, parameters=CURVE):
    """The exchange's formula, with its table of centres and widths written out."""
    a = [0, 0.6, 1.56, 3.096, 5.5536, 9.48576, 15.777216, 25.8435456, 41.94967296]
    b = [0.6, 0.96, 1.536, 2.4576, 3.93216, 6.291456, 10.0663296, 16.10612736, 25.769803776]
    p, t = parameters, days / 365
    g = p["B1"] + (p["B2"] + p["B3"]) * (p["T1"] / t) * (1 - math.exp(-t / p["T1"]))
    g -= p["B3"] * math.exp(-t / p["T1"])
    g += sum(p[f"G{i + 1}"] * math.exp(-((t - a[i]) ** 2) / b[i] ** 2) for i in range(9))
    return math.exp(g / 10_000) - 1


def oracle_cost_over_curve(payments, bp, parameters=CURVE, settles=SETTLES):
    ahead = [(day, due) for day, due in payments if day > settles]
    rates = [curve_fraction((day - settles).days, parameters) + bp / 10_000 for day, _ in ahead]
    return sum(oracle_cost([due], 100 * r, settles) for due, r in zip(ahead, rates, strict=True))


# 12% every 182 days; 1000 * 12% * 152 / 365 has accrued.
PLAIN = [*((after(30 + 182 * n), 59.84) for n in range(6)), (after(940), 1000)]


def bond(symbol="BOND", payments=PLAIN, price=97.5, published=(), **columns):
    """Its row, and the exchange's yield for `payments`; with `published=None`, no such yield."""
    row = {
        "SECID": symbol,
        "BOARDID": "TQCB",
        "SHORTNAME": f"Имя {symbol}",
        "ISIN": symbol,
        "COUPONVALUE": 59.84,
        "COUPONPERCENT": 12,
        "COUPONPERIOD": 182,
        "ACCRUEDINT": 49.97,
        "NEXTCOUPON": after(30),
        "MATDATE": after(940),
        "SETTLEDATE": SETTLES,
        "OFFERDATE": None,
        "BUYBACKDATE": "0000-00-00",
        "BUYBACKPRICE": None,
        "FACEVALUE": 1000,
        "FACEVALUEONSETTLEDATE": 1000,
        "FACEUNIT": "SUR",
        "CURRENCYID": "SUR",
        "MINSTEP": 0.01,
        "LOTSIZE": 1,
        "PREVPRICE": 97,
    } | columns
    if published is None:
        return row, None
    cost = price / 100 * row["FACEVALUEONSETTLEDATE"] + row["ACCRUEDINT"]
    percent = oracle_yield(payments, cost, row["SETTLEDATE"])
    return row, {
        "SECID": symbol,
        "BOARDID": row["BOARDID"],
        "PRICE": price,
        "YIELDDATE": max(payments)[0],
        "YIELDDATETYPE": "MATDATE",
        "EFFECTIVEYIELD": round(percent, 4),
        "DURATION": int(oracle_duration_days(payments, percent, row["SETTLEDATE"])),
    } | dict(published)


def regular_bond(symbol, settles, period=182, coupons=6):
    """For a test on the real clock: 12%, and the next coupon in twenty days. Also its payments."""
    days = [settles + timedelta(20 + n * period) for n in range(coupons)]
    coupon, accrued = (round(120 * n / 365, 2) for n in (period, period - 20))
    payments = [*((day, coupon) for day in days), (days[-1], 1000)]
    columns = {"COUPONPERIOD": period, "COUPONVALUE": coupon, "ACCRUEDINT": accrued}
    dates = {"SETTLEDATE": settles, "NEXTCOUPON": days[0], "MATDATE": days[-1]}
    return bond(symbol, payments, **columns, **dates), payments


def reply(**blocks):
    document = {}
    for name, records in blocks.items():
        columns = list({column: None for record in records for column in record})
        document[name] = {"columns": columns, "data": [[*map(r.get, columns)] for r in records]}
    return json.dumps(document, default=str, ensure_ascii=False)


def write(path, **blocks):
    path.write_text(reply(**blocks), encoding="utf-8")
    return path


def write_board(folder, *bonds, **more):
    rows, yields = [row for row, _ in bonds], [answer for _, answer in bonds if answer]
    return write(folder / "board.json", securities=rows, marketdata_yields=yields, **more)


def curve_record(day="2026-12-18", **changes):
    return {"tradedate": day, "tradetime": "18:39:59"} | CURVE | changes


def write_curve(folder, **changes):
    return write(folder / "curve.json", params=[curve_record(**changes)])


# The same bond, but half its face is repaid with the fourth coupon ahead.
AMORTISING_COUPONS = [(after(30 + 182 * n), 59.84 if n < 4 else 29.92) for n in range(-2, 6)]
AMORTISING_REPAYMENTS = [(after(576), 500), (after(940), 500)]
AMORTISING = AMORTISING_COUPONS[2:] + AMORTISING_REPAYMENTS


def schedule(symbol="BOND", coupons=AMORTISING_COUPONS, repaid=AMORTISING_REPAYMENTS, offers=()):
    its = {"secid": symbol, "isin": symbol, "faceunit": "RUB"}
    return {
        "coupons": [
            its
            | {"coupondate": day, "startdate": day - timedelta(182)}
            | {"value": due, "valueprc": due and 12}
            for day, due in coupons
        ],
        "amortizations": [its | {"amortdate": day, "value": due} for day, due in repaid],
        "offers": [its | {"offerdate": d, "price": p, "offertype": k} for d, p, k in offers],
    }
