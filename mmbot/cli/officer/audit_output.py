"""What `mmbot audit` prints."""

import sys
from collections.abc import Collection, Sequence
from datetime import date, datetime
from typing import Any

from mmbot.cli.language import current, say, worded
from mmbot.cli.officer.audit_options import print_paragraphs, print_wrapped
from mmbot.cli.shared import console
from mmbot.cli.tables import print_table
from mmbot.files.sheets import Language
from mmbot.files.text import one_line
from mmbot.journal.reader import Entry, Head
from mmbot.record import Record
from mmbot.reports.evidence import Evidence, Speaker
from mmbot.reports.explain import Explanation
from mmbot.reports.proof import proof_lines
from mmbot.reports.signatures import Vouching
from mmbot.reports.verify import Findings
from mmbot.reports.words import Voice
from mmbot.words import capital

STYLES = {"breach": "bold red", "failed": "bold red", "quoted": "bold green", "met": "bold green"}
MOST_EXPLAINED_IN_FULL = 3
MOST_PROBLEMS_SHOWN = 20


class EntryPrinter:
    """A terminal gets folded lines under each day's date; a pipe gets one whole line a record."""

    def __init__(self, evidence: Evidence, language: Language, symbols: Collection[str]) -> None:
        self._speaker, self._say = Speaker(evidence, language), evidence.voice(language)
        self._name_instruments = len(symbols or evidence.mandates) > 1
        self._folding = sys.stdout.isatty()
        self._day: date | None = None
        self.count = 0

    def print(self, entry: Entry[Record]) -> None:
        record, say = entry.record, self._say
        self.count += 1
        text = self._speaker(record)
        if record.symbol and (self._name_instruments or not self._folding):
            text = f"{one_line(record.symbol)}: {text}"
        if not self._folding:
            print(f"{say.moment(record.at, exact=True)}  {text}")
            return
        if self._day != (day := record.at.astimezone(say.zone).date()):
            self._day = day
            console().print(f"{say.day(day)} ({say.zone})", style="bold")
        print_wrapped(text, f"{say.clock(record.at, exact=True)}  ")


def print_explanations(explanations: Sequence[Explanation], say: Voice, *, brief: bool) -> None:
    out = console()
    if brief and len(explanations) > MOST_EXPLAINED_IN_FULL:
        header = [say("column.instrument"), *(capital(say(f"lane.{s}")) for s in ("buy", "sell"))]
        print_table(
            out, [*header, capital(say("lane.spread"))], (x.summary() for x in explanations)
        )
        print(f"\n{say('explain.one_of_many')}")
        return
    for number, explanation in enumerate(explanations):
        out.print("\n\n" * bool(number) + one_line(explanation.title), style="bold underline")
        for part in explanation.parts():
            out.print(f"\n{part.heading}", style=STYLES.get(part.state, "bold"))
            print_paragraphs(part.lines, "  ")
        if proofs := explanation.proofs():
            out.print(f"\n{say('explain.proof')}", style="bold")
        for proof in proofs:
            line, *message = proof_lines(proof, say)
            print_wrapped(line, "  ")
            for text in message:
                out.out(f"    {text}", style="dim")


def explanations_json(at: datetime, explanations: Sequence[Explanation]) -> dict[str, Any]:
    instruments = [
        {
            "symbol": explanation.symbol,
            "states": explanation.states,
            "parts": [part._asdict() for part in explanation.parts()],
            "proof": [proof._asdict() for proof in explanation.proofs()],
        }
        for explanation in explanations
    ]
    return {"at": at.isoformat(), "instruments": instruments}


def print_findings(findings: Findings, known_head: Head | None) -> None:
    head = findings.head
    if findings.problems or head is None:
        console().print(say("verify.fails"), style="bold red")
        print_paragraphs((f"{worded(p)}." for p in findings.problems[:MOST_PROBLEMS_SHOWN]), "  ")
        if (more := len(findings.problems) - MOST_PROBLEMS_SHOWN) > 0:
            print(say("verify.more", more=more))
        return
    console().print(say("verify.intact"), style="bold green")
    lines = [
        say("verify.chain", number=head.number),
        say("verify.verdicts", verdicts_checked=findings.verdicts_checked),
    ]
    lines += _of_signatures(findings)
    if known_head:
        lines.append(say("verify.vouched", number=known_head.number))
    else:
        lines.append(say("signature.only_a_head" if findings.vouching else "verify.needs_head"))
    if findings.ends_abruptly:
        lines.append(say("verify.abrupt"))
    lines += [worded(mended.said) for mended in findings.mended]
    for number, _, command in findings.backdated:
        given = {key: one_line(command.request[key]) for key in ("since", "reason")}
        lines.append(say("backdate.on_record", number=number, **given))
    print_paragraphs(lines, "  ")
    print(say("verify.head", head=str(head)))


def _of_signatures(findings: Findings) -> list[str]:
    if not (found := findings.vouching):
        return [say("signature.unchecked")] * findings.is_signed
    voice = Voice(current(), findings.zone)
    lines = [voice("signature.vouched", count=found.good, last=found.through)]
    lines += [voice("signature.past", **stretch._asdict()) for stretch in found.unsigned_past]
    if found.unsigned_tail:
        lines.append(voice("signature.tail", **found.unsigned_tail._asdict()))
    if found.earlier_keys:
        lines.append(voice("signature.earlier_keys", keys=found.earlier_keys))
    return lines


def _signatures_json(found: Vouching) -> dict[str, Any]:
    return {
        "good": found.good,
        "vouched_through": found.through,
        "first_unvouched_record": found.first_unvouched,
        "unsigned_past": [stretch._asdict() for stretch in found.unsigned_past],
        "unsigned_tail": found.unsigned_tail and found.unsigned_tail._asdict(),
        "earlier_keys": found.earlier_keys,
    }


def findings_json(findings: Findings) -> dict[str, Any]:
    return {
        "intact": not findings.problems,
        "problems": findings.problems,
        "first_bad_record": findings.first_bad_record,
        "head": findings.head and str(findings.head),
        "verdicts_checked": findings.verdicts_checked,
        "ends_abruptly": findings.ends_abruptly,
        "signatures": findings.vouching and _signatures_json(findings.vouching),
        "backdated": [{"record": each.number} | each.record.request for each in findings.backdated],
        "mended_verdicts": [
            {
                "record": number,
                "date": stored.date,
                "instrument": stored.instrument,
                "stored": stored.verdict,
                "now": now.verdict,
            }
            for number, stored, now in findings.mended
        ],
    }
