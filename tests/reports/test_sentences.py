from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import get_args

import msgspec.inspect as types
import pytest

from mmbot.bonds.curve import Curve
from mmbot.compliance import facts, records, verdict
from mmbot.config.desk_file import example_desk_file, load_config
from mmbot.journal.records import AnyRecord
from mmbot.record import Alert
from mmbot.reports.sentences import sentence
from mmbot.rules.readings import READINGS
from mmbot.rules.size import Requirement
from mmbot.words import LANGUAGES, phrases

AT = datetime(2026, 12, 21, 7, 30, tzinfo=UTC)
BONDS = load_config(example_desk_file("bcse-avangard-19")).mandates
QUOTES = load_config(example_desk_file("spb-quotes")).mandates
PLAIN = {
    types.StrType: "X",
    types.IntType: 7,
    types.FloatType: 1.5,
    types.DecimalType: Decimal("1.5"),
    types.DateTimeType: AT,
    types.DateType: date(2026, 12, 21),
    types.TimeDeltaType: timedelta(seconds=1),
    types.DictType: {},
    types.ListType: [],
    types.VarTupleType: (),
    types.FrozenSetType: frozenset(),
    types.TupleType: (1, 2),
    types.NoneType: None,
    types.DataclassType: Curve(AT, *map(Decimal, (1400, 0, 0, 1)), (Decimal(0),) * 9),
}


def samples(kind):
    """A value of the type, then one for each other choice of each of its parts."""
    match kind:
        case types.LiteralType():
            return list(kind.values)
        case types.BoolType():
            return [False, True]
        case types.UnionType():
            return [value for option in kind.types for value in samples(option)]
        case types.StructType():
            fields = [f for f in kind.fields if f.required or f.name != "exemption"]
            choices = {field.name: samples(field.type) for field in fields}
            first = {name: values[0] for name, values in choices.items()}
            changes = [{name: v} for name, values in choices.items() for v in values[1:]]
            return [kind.cls(**first | change) for change in [{}, *changes]]
    return [PLAIN[type(kind)]]


@pytest.mark.parametrize("kind", get_args(AnyRecord), ids=lambda kind: kind.__name__)
def test_every_kind_of_record_has_a_sentence_in_both_languages(kind):
    for record in samples(types.type_info(kind)):
        english, russian = (sentence(record, BONDS, language) for language in LANGUAGES)
        assert kind.__name__ + "(" not in english
        assert any("а" <= letter <= "я" for letter in russian)


def test_every_reading_and_cause_has_words():
    keys = [f"reading.{name}" for name in READINGS]
    keys += [f"cause.{name}" for name in get_args(verdict.Cause)]
    assert [key for key in keys if key not in phrases()] == []


def test_a_sentence_gives_exchange_time_the_clause_and_the_arithmetic():
    window = records.WindowOpened(AT, "AVANGARD19", "buy", "full_fill", AT, "4.3")
    assert sentence(window, BONDS) == (
        "Buy side short, because our order was filled in full; "
        "we have until 10:30:00 to mend it (clause 4.3)."
    )
    fallen = Requirement(3, "volume", "6.4", "4 - 1 = 3")
    assert sentence(records.RequirementChanged(AT, "AVANGARD19", "buy", fallen), BONDS, "ru") == (
        "Котировка на покупку: требуется 3, минимум за вычетом сделок дня: 4 - 1 = 3 (п.\xa06.4)."
    )


def test_quotes_are_called_quotes():
    rested = facts.OrderRested(AT, "SHARE", "Q1", "sell", Decimal("1500.5"), 100)
    assert sentence(rested, QUOTES) == "Quote Q1 rests: sell 100 at 1,500.5."
    assert sentence(rested, QUOTES, "ru") == "Котировка Q1 на продажу активна: 100 по 1\xa0500,5."


def test_a_peers_text_cannot_drive_the_terminal_or_the_phrase():
    alert = Alert(AT, "", "not_yet_known", "\x1b[2J{order}\nline")
    assert sentence(alert, {}, "ru") == "Предупреждение:  [2J{order} line."


def test_a_russian_alert_keeps_the_english_only_where_that_holds_figures():
    assert sentence(Alert(AT, "", "no_price", "there is no reference price"), {}, "ru") == (
        "Предупреждение: нет расчётной цены."
    )
    assert "16 s" in sentence(Alert(AT, "", "clock", "messages are 16 s old"), {}, "ru")
