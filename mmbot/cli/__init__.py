"""The command line: one module per command, each importing what is slow only when it runs."""

import io
import os
import sys
from contextlib import nullcontext

from mmbot.cli.operator.ctl_request import sent_kill
from mmbot.daemon.signals import held_back
from mmbot.errors import InputError


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # Russian text must not crash an ASCII terminal
    try:
        if not sent_kill(sys.argv[1:]):
            with held_back() if sys.argv[1:2] == ["run"] else nullcontext():
                from mmbot.cli.app import app

                app(prog_name="mmbot")
    except KeyboardInterrupt:
        sys.exit(130)
    except InputError as error:
        print(f"mmbot: {error}", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough; Python would complain again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"mmbot: {place}{error.strerror or error}", file=sys.stderr)
        sys.exit(2)
