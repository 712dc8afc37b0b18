"""Alerts and verdicts, on their way to a person.

records -> herald (gathers, and sees troubles end) -> messages (words) -> courier
                                                                             |
journal <- herald <- the receipts' file <- sender, another process -> Apprise
"""
