"""`mmbot backup`: a copy of the journal, safe to take while the daemon runs."""

from pathlib import Path
from typing import Annotated

import typer

from mmbot.cli.language import say
from mmbot.cli.shared import ConfigOption


def command(
    config: ConfigOption,
    target: Annotated[Path, typer.Argument(metavar="FILE", help="A new file for the copy.")],
) -> None:
    """Copy the journal to a SQLite file, even while the daemon runs."""
    from contextlib import closing

    from mmbot.engine.desk_journal import open_journal
    from mmbot.journal.reader import Reader

    with closing(open_journal(config)) as reader:
        reader.back_up(target)
    with Reader.open(target) as copy:
        print(say("setup.copied", path=target, head=str(copy.head())))
