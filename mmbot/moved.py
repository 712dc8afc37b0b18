"""A released name stays importable: this table leads from where it was to where it is.

Keys and values leave out `mmbot.`. A module is `old: new`, and a single name `old:name: new:name`.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType

MOVED = {
    "cli.assess": "cli.officer.assess",
    "cli.audit": "cli.officer.audit",
    "cli.audit_export": "cli.officer.audit_export",
    "cli.audit_options": "cli.officer.audit_options",
    "cli.audit_output": "cli.officer.audit_output",
    "cli.backup": "cli.operator.backup",
    "cli.check_config": "cli.operator.check_config",
    "cli.check_config_output": "cli.operator.check_config_output",
    "cli.ctl": "cli.operator.ctl",
    "cli.ctl_request": "cli.operator.ctl_request",
    "cli.dry_run": "cli.practice.dry_run",
    "cli.dry_run_faults": "cli.practice.dry_run_faults",
    "cli.dry_run_output": "cli.practice.dry_run_output",
    "cli.dry_run_story": "cli.practice.dry_run_story",
    "cli.dry_run_watch": "cli.practice.dry_run_watch",
    "cli.health": "cli.operator.health",
    "cli.init": "cli.operator.init",
    "cli.letter": "cli.officer.letter",
    "cli.programme": "cli.calculators.programme",
    "cli.programme_output": "cli.calculators.programme_output",
    "cli.reconcile": "cli.officer.reconcile",
    "cli.reconcile:MOST_NAMES_LEFT_OUT": "imports.notes:MOST_SHOWN",
    "cli.repo": "cli.calculators.repo",
    "cli.repo_output": "cli.calculators.repo_output",
    "cli.report": "cli.officer.report",
    "cli.reward": "cli.officer.reward",
    "cli.run": "cli.operator.run",
    "cli.sim": "cli.practice.sim",
    "cli.sim_output": "cli.practice.sim_output",
    "cli.standing": "cli.officer.standing",
    "cli.status": "cli.operator.status",
    "cli.status_output": "cli.operator.status_output",
    "cli.verdicts": "cli.officer.verdicts",
    "daemon.board:MOST_RECENT": "daemon.display:MOST_RECENT",
    "daemon.board:RECALLED": "daemon.display:RECALLED",
    "daemon.board:RECORDS_RECALLED": "daemon.display:RECORDS_RECALLED",
    "engine.engine:UNRECORDED_REQUESTS": "engine.unrecorded:UNRECORDED_REQUESTS",
    "engine.link": "engine.sessions.link",
    "engine.link:GRUMBLE_SECONDS": "engine.sessions.session_alerts:GRUMBLE_SECONDS",
    "engine.link:MARKET_DATA": "fix.message:BOOK_TYPES",
    "engine.link:Wire": "engine.sessions.channel:Wire",
    "engine.status:CENT": "market:KOPECK",
    "files.tape": "imports.tape",
    "fix.checks:OUT_OF_RANGE": "fix.faults:OUT_OF_RANGE",
    "journal.reader:DamagedJournalError": "journal.errors:DamagedJournalError",
    "journal.store:BACKSTOP_PAGES": "journal.storage.sqlite:BACKSTOP_PAGES",
    "journal.store:CHECKPOINT_RECORDS": "journal.storage.sqlite:CHECKPOINT_RECORDS",
    "journal.store:COLUMNS": "journal.storage.sqlite:COLUMNS",
    "journal.store:ROWS_PER_STATEMENT": "journal.storage.sqlite:ROWS_PER_STATEMENT",
    "reports.order_log": "reports.order_log_writer",
    "reports.order_log:Scope": "imports.scope:Scope",
    "reports.order_log:read_events": "imports.log:read_events",
    "reports.order_log.columns": "imports.rows.our_columns",
    "reports.order_log.columns:LIQUIDITIES": "imports.rows.titles:LIQUIDITIES",
    "reports.order_log.fix_lines": "imports.fix.lines",
    "reports.order_log.fix_log": "imports.fix.log",
    "reports.order_log.fix_log:T": "files.runs:T",
    "reports.order_log.fix_orders": "superseded",
    "reports.order_log.scope": "imports.scope",
    "reports.order_log.scope:LogError": "files.cells:CellError",
    "reports.order_log.table": "imports.layouts.ours",
    "reports.order_log.table:MAX_RESTING_ORDERS": "imports.events:MAX_RESTING_ORDERS",
    "reports.order_log.table:T": "files.cells:T",
    "reports.order_log.writer": "reports.order_log_writer",
    "reports.repo_files": "imports.repo_files",
    "reports.statements": "imports.statements",
    "reports.words:CENT": "market:KOPECK",
    "reports.words:LANGUAGES": "words:LANGUAGES",
    "reports.words:capital": "words:capital",
    "reports.words:phrases": "words:phrases",
    "simulator.exchange:MOST_MARKETS": "simulator.hall:MOST_MARKETS",
    "simulator.faults.checks:BrokenPromiseError": "simulator.faults.promises:BrokenPromiseError",
    "simulator.faults.checks:check_evidence": "simulator.faults.judges:check_evidence",
    "simulator.faults.mischief:BadGateway": "simulator.faults.gateway:BadGateway",
    "simulator.faults.mischief:CHANCES": "simulator.faults.kinds:CHANCES",
    "simulator.faults.mischief:Fault": "simulator.faults.kinds:Fault",
    "simulator.faults.mischief:LONGEST_SECONDS": "simulator.faults.kinds:LONGEST_SECONDS",
    "simulator.faults.mischief:SPELLS": "simulator.faults.kinds:SPELLS",
    "simulator.faults.world:FragileBot": "simulator.faults.mischief:FragileBot",
    "simulator.faults.world:HEARTBEAT_SECONDS": "simulator.faults.stage:HEARTBEAT_SECONDS",
    "simulator.faults.world:LONGEST_SPELL_SECONDS": "simulator.faults.stage:LONGEST_SPELL_SECONDS",
    "simulator.faults.world:WHO": "simulator.faults.stage:WHO",
    "simulator.member:Connection": "simulator.exchange:Connection",
    "trading.blotter": "orders.blotter",
    "trading.commands": "orders.commands",
    "trading.dispatcher": "trading.traffic.dispatcher",
    "trading.events": "orders.events",
    "trading.fills": "orders.ledger",
    "trading.fills:Fills": "orders.ledger:Ledger",
    "trading.gate": "risk.gate",
    "trading.ids": "trading.traffic.ids",
    "trading.index": "trading.traffic.index",
    "trading.intake": "trading.traffic.intake",
    "trading.intake:SIGNS_OF_LIFE": "superseded:SIGNS_OF_LIFE",
    "trading.order": "orders.order",
    "trading.records:HaltLifted": "risk.records:HaltLifted",
    "trading.records:HaltReason": "risk.records:HaltReason",
    "trading.records:Halted": "risk.records:Halted",
    "trading.records:OrderUpdated": "orders.records:OrderUpdated",
    "trading.records:RiskReason": "risk.records:RiskReason",
    "trading.records:RiskRefused": "risk.records:RiskRefused",
    "trading.refusals": "trading.traffic.refusals",
    "trading.throttle": "risk.throttle",
    "trading.transitions": "orders.tracker",
}

_PREFIX = "mmbot."
_LOST_NAMES = {old.partition(":")[0] for old in MOVED if ":" in old}


class _OldPlace(ModuleType):
    """A module that has lost some names, or all of them."""

    def __getattr__(self, name: str) -> object:
        place = self.__name__.removeprefix(_PREFIX)
        if new := MOVED.get(f"{place}:{name}"):
            module, _, name = new.partition(":")
            return getattr(import_module(_PREFIX + module), name)
        if place in MOVED and not name.startswith("__"):
            return getattr(import_module(_PREFIX + MOVED[place]), name)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")


class _Loader:
    def __init__(self, real: ModuleSpec | None) -> None:
        self._real = real.loader if real else None

    def __getattr__(self, name: str) -> object:
        return getattr(self._real, name)

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _OldPlace(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        place = module.__name__.removeprefix(_PREFIX)
        if self._real:
            self._real.exec_module(module)
        elif place not in _LOST_NAMES:
            sys.modules[module.__name__] = import_module(_PREFIX + MOVED[place])


class Finder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        place = name.removeprefix(_PREFIX)
        if place == name or not (place in MOVED or place in _LOST_NAMES):
            return None
        real = PathFinder.find_spec(name, path)
        real = real if real and real.loader else None  # a folder left with only its bytecode
        spec = real or ModuleSpec(name, None, is_package=True)
        spec.loader = _Loader(real)  # type: ignore[assignment]
        return spec
