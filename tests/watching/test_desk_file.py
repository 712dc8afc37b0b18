"""A desk file that has no `[gateway]`."""

import pytest

from mmbot.config.desk_file import load_config
from mmbot.config.watched import load_watching
from mmbot.errors import InputError
from tests.support.command_line import mmbot
from tests.support.daemon import write_desk

QUOTES = {"rules": "spb-quotes", "terms": {"min_size": 300, "max_spread_percent": "2"}}


def test_init_writes_one_that_is_fit_and_read_in_its_own_dialect(tmp_path):
    desk = tmp_path / "watch.toml"
    written = mmbot("init", desk, "--practice", "--monitor", "--programme", "moex-evening-bonds")
    assert f"mmbot monitor --config {desk}" in written.out
    assert "GATEWAY" not in desk.read_text().upper().replace("DROP_COPY", "")
    assert "is fit for `mmbot monitor`" in mmbot("check-config", "--config", desk).out
    config = load_config(desk)
    assert (config.settings.gateway.dialect, config.state_dir.name) == (
        "moex-asts",
        "practice-monitor",
    )


def test_quotes_are_read_as_quotes_or_not_at_all(tmp_path):
    desk = write_desk(tmp_path, None, programme=QUOTES)
    assert load_watching(desk, "fix.log").settings.gateway.dialect == "fix44-quotes"
    write_desk(tmp_path, None, programme=QUOTES, drop_copy={"dialect": "fix44"})
    with pytest.raises(InputError, match=r"\[drop_copy\].*fix44"):
        load_watching(desk, "drop_copy")
