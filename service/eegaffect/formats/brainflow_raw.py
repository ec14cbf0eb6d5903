"""BrainFlow's raw files: a column for each of a board's rows, with no header, rate or board."""

from eegaffect.errors import UserError
from eegaffect.formats.boards import describe_board
from eegaffect.formats.plain_csv import recording_of
from eegaffect.formats.recording import Recording
from eegaffect.formats.table import Table
from eegaffect.montage.hints import Hints


def read(table: Table, hints: Hints) -> Recording:
    board = describe_board(hints.board or "", hints)
    if table.width != board.rows:
        raise UserError(
            f"It has {table.width} columns, and BrainFlow writes {board.rows} for the "
            f"{board.name} board. Check --board."
        )
    return recording_of(table, "brainflow", board.columns, board.rate, hints, board.note)
