"""The bonds behind a desk's instruments, and what each one's price is to be worked out from."""

from pathlib import Path

from mmbot.bonds.basis import Basis, Spread, Yield
from mmbot.bonds.listed import ListedBond, unlisted
from mmbot.bonds.refusal import Unpriceable
from mmbot.config.settings import InstrumentSection, Settings
from mmbot.config.toml_file import beside
from mmbot.errors import InputError
from mmbot.files.bonds.board import Board, board_of
from mmbot.files.bonds.curve import read_curve
from mmbot.files.bonds.schedules import Schedules
from mmbot.files.iss import Response

# An instrument has one of these. Its own outranks any under [instrument_defaults].
PRICE_KEYS = ("reference_price", "reference_yield", "curve_spread_bp")


class BondData:
    def __init__(self, desk_file: Path, settings: Settings, reference: Response | None) -> None:
        section, self._limits_dv01 = settings.bonds, bool(settings.risk.max_dv01)
        self._schedules = Schedules(beside(desk_file, path) for path in section.schedules)
        self._curve = read_curve(beside(desk_file, section.curve)) if section.curve else None
        self._board: Board | None = None
        self._lack: InputError | None = None
        try:
            self._board = board_of(reference) if reference else None
        except InputError as error:  # ticks and lots need fewer columns
            self._lack = error

    def basis(self, section: InstrumentSection) -> Basis | None:
        if section.curve_spread_bp is not None:
            return Spread(section.curve_spread_bp, section.curve_spread_kind, self._curve)
        return None if section.reference_yield is None else Yield(section.reference_yield)

    def bond(self, section: InstrumentSection) -> ListedBond | None:
        """None for an instrument that nothing shows or needs to be a bond."""
        bond = self._listed(section)
        if not bond and (self.basis(section) or self._limits_dv01 or section.dv01 is not None):
            bond = unlisted(self._lack)
        if bond:
            bond.stated_dv01 = section.dv01
        return bond

    def _listed(self, section: InstrumentSection) -> ListedBond | None:
        board = self._board
        if board and section.symbol in board.listed:
            named = section.mode.upper() in board.listed[section.symbol]
            try:
                row = board.row(section.symbol, section.mode if named else "")
            except Unpriceable as refusal:
                return ListedBond(None, refusal)
            return ListedBond.of(row, self._schedules.of(row))
        return None
