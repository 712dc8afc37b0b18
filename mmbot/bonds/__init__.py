"""Rouble bonds by Moscow Exchange's conventions: cash flows, yields, the curve and spreads.

    a board's row, a schedule -> vetting -> Bond -> on a settlement day, CashFlows -> a Valuation

Yields and prices are in percent, and money is in roubles for one bond. Floats serve inside
`flows` and `curve`; all that leaves them is Decimal. What cannot be known raises `Unpriceable`.
"""
