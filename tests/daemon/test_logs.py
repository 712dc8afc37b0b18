import json
import logging
import os
import pty
import re

import structlog

from mmbot.daemon.log_writer import MOST_WAITING_LINES
from mmbot.daemon.logs import Log
from mmbot.record import Alert
from tests.support.rig import desk_file, minsk

ALERT = Alert(minsk("10:30:00"), "BOND", "link_lost", "bad password hunter2\x1b[2J")


def logged(folder, act):
    path = folder / "log"
    with path.open("w") as file:
        log = Log(desk_file(folder), ["hunter2", ""], file.fileno())
        with log.installed():
            act(log)
    return [json.loads(line) for line in path.read_text().splitlines()]


def test_off_a_terminal_a_line_is_json_without_secrets(tmp_path):
    (line,) = logged(tmp_path, lambda log: log.hear([ALERT]))
    assert "password ***" in line.pop("event")
    at = "2026-12-21T10:30:00.000+03:00"
    assert line == {"timestamp": at, "level": "warning", "symbol": "BOND", "code": "link_lost"}


def test_on_a_terminal_a_line_is_words_without_the_peers_control_codes(tmp_path, monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    screen, terminal = pty.openpty()
    log = Log(desk_file(tmp_path), [], terminal)
    with log.installed():
        log.hear([ALERT])
    shown = os.read(screen, 999).decode()
    os.close(terminal)
    os.close(screen)
    assert shown.startswith("12-21 10:30:00 [warning] Alert: bad password")
    assert "\x1b" not in shown


def test_a_library_that_repeats_itself_is_heard_once(tmp_path):
    def repeat(_):
        for number in range(1000):
            logging.getLogger("mqtt").warning("trouble %d", number)

    assert [line["event"] for line in logged(tmp_path, repeat)] == ["trouble 0"]


def test_lines_that_nobody_reads_are_dropped_and_counted(tmp_path):
    reading, writing = os.pipe()
    total = 3 * MOST_WAITING_LINES
    with Log(desk_file(tmp_path), [], writing).installed(), os.fdopen(reading) as lines:
        for _ in range(total):
            structlog.get_logger().info("one")
        kept = 0
        while not (dropped := re.search(r"([\d,]+) lines", lines.readline())):
            kept += 1
    os.close(writing)
    assert kept < 2 * MOST_WAITING_LINES
    assert kept + int(dropped[1].replace(",", "")) == total
