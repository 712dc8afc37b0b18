"""`mmbot audit keygen` and `mmbot audit bundle`."""

from pathlib import Path
from typing import Annotated

import typer

from mmbot.cli.language import current, say, worded
from mmbot.cli.officer.audit_options import (
    DayOption,
    FirstOption,
    JournalOption,
    LastOption,
    MonthOption,
    open_evidence,
    option,
    period_of,
    print_paragraphs,
    refuse_to_clobber,
)
from mmbot.cli.shared import ConfigOption, load


def keygen(
    private: Annotated[Path, typer.Argument(help="For the daemon alone.", show_default=False)],
    public: Annotated[Path, typer.Argument(help="For whoever checks.", show_default=False)],
) -> None:
    """Write a key pair with which to sign the journal.

    Both are Ed25519, as PEM. No file is overwritten.
    """
    from mmbot.journal.keys import write_pair
    from mmbot.journal.signed import key_id

    made = key_id(write_pair(private, public))
    print_paragraphs([say("key.written", key=made, private=private, public=public)])


def bundle(
    config_path: ConfigOption,
    journal: JournalOption = None,
    day: DayOption = None,
    month: MonthOption = None,
    first: FirstOption = None,
    last: LastOption = None,
    output: Annotated[
        Path | None, option("--output -o", "FILE", "Else bundle-DATE.zip, in this folder.")
    ] = None,
) -> None:
    """Pack a period's report, order log and signed records.

    The zip holds a note on checking it with openssl alone. It is of the journal's last day unless
    others are named. Exits 1, and writes nothing, if those records fail their check.
    """
    from mmbot.reports.bundle import Bundle

    config = load(config_path)
    with open_evidence(config_path, journal) as evidence:
        first, last, name = period_of(evidence, day, month, first, last)
        output = output or Path(f"bundle-{name}.zip")
        refuse_to_clobber(output, config_path)
        packed = Bundle(evidence, first, last)
        if doubts := packed.write(output, config, current()):
            print_paragraphs([*map(worded, doubts), say("bundle.not_written")])
            raise typer.Exit(1)
    told = [say("bundle.written", first=packed.after + 1, last=packed.seal.record.number)]
    told += [say("bundle.left_out", count=packed.left_out)] * bool(packed.left_out)
    print_paragraphs(told)
    print(output.absolute())
