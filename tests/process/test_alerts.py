"""A real daemon's messages, at a real webhook."""

import sys

from mmbot.journal.records import MessageSent
from tests.support.daemon import Daemon, wait_for, write_desk
from tests.support.receivers import SECRET, Webhook

HASTY = """
from mmbot.cli import main
from mmbot.daemon.alerts import herald
herald.QUIET_SECONDS, herald.BEAT_SECONDS = 0.5, 0.05
main()
"""


def test_a_halt_is_told_with_its_countdown_then_its_end_then_a_crash(tmp_path, exchange, tidy):
    hook = tidy.enter_context(Webhook())
    daemon = Daemon(
        write_desk(tmp_path, exchange.port),
        {"MMBOT_ALERTS__URLS": hook.url},
        (sys.executable, "-c", HASTY),
    ).start()
    tidy.callback(daemon.kill)
    exchange.await_sizes()
    daemon.ask("kill", reason="a drill")
    halt = hook.wait_for("quoting halted")["message"]
    assert "a drill" in halt and f"mmbot ctl --config {daemon.desk_file} resume" in halt
    assert "Time left: " in halt
    daemon.ask("resume")
    hook.wait_for("over: quoting halted")
    receipt, *_ = wait_for(lambda: daemon.records(MessageSent), "a receipt")
    assert (receipt.channel, receipt.outcome) == ("1 (JSON)", "sent")
    daemon.kill()
    hook.wait_for("crashed or killed")
    assert SECRET not in daemon.log + repr(daemon.records(MessageSent))
