"""One zip for the exchange, which can be checked with no mmbot."""

import io
from datetime import date
from itertools import takewhile
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TextIO
from zipfile import ZIP_DEFLATED, ZipFile

from mmbot.config.desk_file import Config
from mmbot.errors import InputError
from mmbot.files.sheets import replacing
from mmbot.journal.format import FIRST_LINK
from mmbot.journal.keys import public_pem
from mmbot.journal.signed import Signed, key_id
from mmbot.reports.evidence import Evidence
from mmbot.reports.export import write_order_log
from mmbot.reports.page import journal_report
from mmbot.reports.signatures import holds
from mmbot.words import LANGUAGES, Language, Phrase

CHECK = Path(__file__).with_name("bundle_check.sh")


class Bundle:
    def __init__(self, evidence: Evidence, first: date, last: date) -> None:
        """It runs to the first signature after the days' last record, or else to the latest."""
        evidence.require(first, last)
        self.evidence, self.first, self.last = evidence, first, last
        history, reader = evidence.history, evidence.reader
        self.after, through = history.numbers(
            max(first, evidence.first_day), min(last, evidence.today)
        )
        verdicts = (e.number for (day, _), e in history.judged.items() if first <= day <= last)
        through = min(max([through, *verdicts]), evidence.head.number)
        seal = next(reader.entries([Signed], after=through), None)
        if not (seal := seal or reader.last(Signed, after=self.after)):
            raise InputError(Phrase("bundle.unsigned", journal=reader.path))
        self.seal, self.left_out = seal, max(0, through - seal.number)

    @property
    def doubts(self) -> list[str]:
        """Why the exchange's check would fail."""
        reader = self.evidence.reader
        if flaw := reader.first_flaw(after=self.after):
            return [Phrase("page.flaw", number=str(flaw.number))]
        first = self.after + 1
        for entry in reader.entries([Signed], after=self.after, through=self.seal.number):
            if not holds(entry, reader):
                return [Phrase("signature.wrong", number=entry.number, first=first)]
            first = entry.number + 1
        return []

    def write(self, path: Path, config: Config, language: Language) -> list[str]:
        """Returns its doubts, and then writes nothing."""
        evidence, signed = self.evidence, self.seal.record
        report = journal_report(evidence, config, self.first, self.last, language)
        if doubts := self.doubts or report.doubts:
            return list(doubts)
        with replacing(path) as draft, ZipFile(draft, "w", ZIP_DEFLATED) as archive:
            for each in LANGUAGES:
                archive.writestr(f"README{'-ru' * (each == 'ru')}.txt", self._note(each))
            with TemporaryDirectory() as folder:
                report.write(page := Path(folder, "report.html"))
                archive.write(page, page.name)
            with _text_file(archive, "order-log.csv") as stream:
                write_order_log(evidence, self.last, (), stream)
            with _text_file(archive, "records.txt") as stream:
                self._write_records(stream)
            archive.writestr("public-key.pem", public_pem(signed.key))
            archive.writestr("signature.txt", f"{signed.signature}\n")
            archive.writestr("check.sh", CHECK.read_bytes())
        return []

    def _write_records(self, stream: TextIO) -> None:
        """So laid out that each hash is that of the six lines above it."""
        reader = self.evidence.reader
        stream.write(f"{reader.hash_of(self.after) or FIRST_LINK}\n")
        signed_rows = takewhile(
            lambda row: row[0] < self.seal.number, reader.rows(after=self.after)
        )
        for row in signed_rows:
            stream.write("".join(f"{value}\n" for value in row))

    def _note(self, language: Language) -> str:
        signed = self.seal.record
        return self.evidence.voice(language)(
            "bundle.note",
            first=self.first,
            last=self.last,
            first_record=self.after + 1,
            last_record=signed.number,
            head=f"{signed.number}:{signed.hash}",
            key=key_id(signed.key),
        )


def _text_file(archive: ZipFile, name: str) -> TextIO:
    return io.TextIOWrapper(archive.open(name, "w", force_zip64=True), "utf-8", newline="")
