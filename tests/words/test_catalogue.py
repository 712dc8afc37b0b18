"""Every message has both languages, and every use of one gives it the values that it takes."""

import ast
import re
import tomllib
from collections import Counter
from functools import cache
from pathlib import Path
from string import Formatter
from typing import get_args

import mmbot
from mmbot.rules.size import Basis
from mmbot.words import Voice, phrases
from mmbot.words.voice import NOUNS

PACKAGE = Path(mmbot.__file__).parent


def placeholders(text):
    return [(name, form) for _, name, form, _ in Formatter().parse(text) if name is not None]


def names(text):
    return {name for name, _ in placeholders(text)} - set(NOUNS)


def prose(text):
    """Without placeholders and commands."""
    return re.sub(r"\{[^}]*\}|`[^`]*`", "", text)


@cache
def calls():
    return [
        (f"{path.relative_to(PACKAGE)}:{node.lineno}", name, node)
        for path in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call)
        if (name := getattr(node.func, "attr", getattr(node.func, "id", "")))
    ]


def test_every_phrase_is_in_english_and_russian():
    def untranslated(english, russian):
        return re.search("[a-z]{3}", prose(english)) and not re.search("[а-яА-Я]", russian)

    assert [key for key, texts in phrases().items() if len(texts) != 2] == []
    assert [key for key, texts in phrases().items() if untranslated(*texts)] == []


def test_no_russian_phrase_has_english_left_in_it():
    small_words = re.compile(r"(?<![\w.-])(the|an?|is|are|of|to|in|and|or|not|for|with)(?![\w.-])")
    assert [key for key, (_, ru) in phrases().items() if small_words.search(prose(ru))] == []


def test_no_error_or_alert_is_given_bare_english():
    """The simulator speaks English, and so does a complaint about the language."""

    def is_english(node):
        parts = node.values if isinstance(node, ast.JoinedStr) else [node]
        texts = (str(part.value) for part in parts if isinstance(part, ast.Constant))
        return any(re.search("[a-z]{2} [a-z]{2}", text) for text in texts)

    assert [
        place
        for place, name, call in calls()
        if name in ("InputError", "BadParameter", "Alert", "alert", "_alert", "_warn")
        if any(map(is_english, call.args))
        if not place.startswith(("simulator/", "cli/practice/sim", "cli/language.py"))
    ] == []


def test_both_languages_take_the_same_values():
    ours = {key: texts for key, texts in phrases().items() if not key.startswith("foreign.")}
    assert [key for key, (en, ru) in ours.items() if names(en) != names(ru)] == []
    assert [key for key, (en, ru) in phrases().items() if names(ru) - names(en)] == []


def test_every_form_is_a_voices_method_or_has_each_plural():
    wrong = [
        (key, form)
        for key, texts in phrases().items()
        for text, plurals in zip(texts, (2, 3), strict=True)
        for _, form in placeholders(text)
        if form and not hasattr(Voice, form) and len(form.split("|")) != plurals
    ]
    assert wrong == []


def test_no_two_files_word_the_same_key():
    keys = Counter(
        f"{table}.{key}"
        for path in (PACKAGE / "words").glob("*.toml")
        for table, entries in tomllib.loads(path.read_text(encoding="utf-8")).items()
        for key in entries
    )
    assert [key for key, count in keys.items() if count > 1] == []


def test_the_dashboard_and_the_report_name_only_phrases_that_exist():
    def keys(pattern, files):
        return {k for path in PACKAGE.rglob(files) for k in re.findall(pattern, path.read_text())}

    used = {f"dash.{key}" for key in keys(r'\bsay\("(\w+)"', "*.js")}
    used |= keys(r'\bsay\("(\w+\.\w+)"[,)]', "*.html")
    assert len(used) > 50
    assert used - phrases().keys() == set()


def test_the_dashboard_has_words_for_each_state_and_each_basis_of_a_size():
    view = (PACKAGE / "daemon/web/static/view.js").read_text()
    states = re.findall(r"(\w+):", re.search(r"const TONES = \{(.*?)\}", view, re.DOTALL)[1])
    troubles = states[: states.index("quoting")]
    needed = {f"dash.state_{state}" for state in states}
    needed |= {f"dash.trouble_{state}" for state in troubles}
    needed |= {f"dash.basis_{basis}" for basis in get_args(Basis)}
    assert "at_risk" in troubles
    assert needed - phrases().keys() == set()


def test_every_use_names_a_phrase_and_gives_its_values():
    uses = [(at, call) for at, name, call in calls() if name in ("Phrase", "say")]
    wrong = []
    for place, call in uses:
        given = {keyword.arg for keyword in call.keywords}
        match call.args:
            case [ast.Constant(value=key)] if key not in phrases():
                wrong.append(f"{place}: no phrase {key}")
            case [ast.Constant(value=key)] if None not in given:
                wrong += [f"{place}: no {name}" for name in names(phrases()[key][0]) - given]
            case [ast.JoinedStr(values=[ast.Constant(value=start), *_])]:
                if not any(key.startswith(start) for key in phrases()):
                    wrong.append(f"{place}: no phrase begins {start}")
    assert len(uses) > 100
    assert wrong == []
