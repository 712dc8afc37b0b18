"""What the system, the TOML reader and the command line's parser say is Russian too."""

import errno
import os
import re
from datetime import date

import pytest

from mmbot.repo.calendar import Calendar
from mmbot.words import Phrase, Voice
from tests.support.command_line import mmbot
from tests.support.daemon import write_desk


@pytest.mark.parametrize(
    ("typed", "told"),
    [
        ("status", "не указан параметр '--config'"),
        ("status --nope", "нет параметра --nope"),
        ("stats", "нет команды 'stats'"),
        ("status -c", "после '-c' нужно значение"),
        ("status -c desk.toml more", "лишнее в команде: more"),
        ("audit keygen one", "не указан аргумент"),
        ("audit export --format pdf", "'pdf' не подходит"),
        ("--dry-run --days 0", "неверное значение '--days'"),
        ("--dry-run --date 32.01.2026", "неверное значение '--date': дата"),
        ("audit keygen absent/one absent/two", "нет такого файла или каталога"),
    ],
)
def test_a_wrong_command_line(typed, told):
    result = mmbot("--lang", "ru", *typed.split())
    assert (result.status, told in result.err) == (2, True), result.err
    assert "Usage" not in result.err


def test_a_group_given_no_command_still_shows_its_help():
    result = mmbot("audit", "--lang", "ru")
    assert "\nCommands:\n" in result.out + result.err


@pytest.mark.parametrize(
    "line", ["a = ", "a = 1,5", "a", "[desk", "[desk]", 'a = "b', "a = [1", 'a = "C:\\x"', "= 1"]
)
def test_a_desk_file_that_is_not_toml_is_refused_in_its_own_language(tmp_path, line):
    desk = write_desk(tmp_path, 1, desk={"language": "ru"})
    desk.write_text(f"{desk.read_text()}\n{line}\n")
    problem = mmbot("check-config", "-c", desk).err.partition("синтаксисе TOML: ")[2]
    assert problem and not re.search("[a-z]+ [a-z]+", problem), problem


def test_a_refused_connection_is_worded_and_an_unknown_cause_is_quoted():
    def told(cause):
        return Voice("ru").show(Phrase("session.cannot_connect", address="a:1", cause=cause))

    assert told(os.strerror(errno.ECONNREFUSED).lower()).endswith("a:1: в соединении отказано")
    assert told("something odd").endswith("a:1: something odd")


def test_a_holiday_has_its_russian_name():
    assert Voice("ru").show(Calendar().why_closed(date(2024, 3, 22))) == "праздник (Наурыз мейрамы)"
