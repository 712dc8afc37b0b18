"""`mmbot backup`: a copy of the journal, safe to take while the daemon runs."""

from pathlib import Path
from typing import Annotated

import typer

from mmbot.cli.shared import ConfigOption


def command(
    config: ConfigOption,
    target: Annotated[Path, typer.Argument(metavar="FILE", help="A new file for the copy.")],
) -> None:
    """Copy the journal, even while the daemon runs."""
    import shutil
    from contextlib import closing

    from mmbot.config.toml_file import state_dir_of
    from mmbot.journal.format import FILE_NAME
    from mmbot.journal.reader import Reader

    with closing(Reader.open(state_dir_of(config) / FILE_NAME)) as reader:
        reader.back_up(target)
    shutil.copymode(reader.path, target)  # as private as the journal
    with Reader.open(target) as copy:
        print(f"Copied to {target}. Its head is\n{copy.head()}")
