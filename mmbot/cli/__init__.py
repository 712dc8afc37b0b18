"""The command line: one module per command, each importing what is slow only when it runs."""

import io
import os
import sys
from contextlib import nullcontext

from mmbot.cli import language
from mmbot.cli.operator.ctl_request import sent_kill
from mmbot.daemon.signals import held_back
from mmbot.errors import InputError
from mmbot.words import message_of


def main() -> None:
    _fill_closed_streams()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # Russian text must not crash an ASCII terminal
    with language.chosen_by(sys.argv[1:]) as arguments:
        _run(arguments)


def _fill_closed_streams() -> None:
    """Or the next file to be opened takes the stream's number, and is written to in its place."""
    for number, name in enumerate(("stdin", "stdout", "stderr")):
        try:
            os.fstat(number)
        except OSError:
            os.open(os.devnull, os.O_RDWR)  # it gets the lowest free number, which is this one
            setattr(sys, name, os.fdopen(number, "w" if number else "r", closefd=False))


def _run(arguments: list[str]) -> None:
    try:
        language.check()
        if not sent_kill(arguments):
            with held_back() if arguments[:1] in (["run"], ["monitor"]) else nullcontext():
                from mmbot.cli.app import app

                app(args=arguments, prog_name="mmbot")
    except KeyboardInterrupt:
        sys.exit(130)
    except InputError as error:
        print(f"mmbot: {language.worded(message_of(error))}", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough; Python would complain again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        text = language.say("usage.system", place=place, problem=error.strerror or str(error))
        print(f"mmbot: {text}", file=sys.stderr)
        sys.exit(2)
