"""Any table with one column an electrode and one row a sample."""

from eegaffect.errors import UserError
from eegaffect.formats.recording import Recording
from eegaffect.formats.table import Table
from eegaffect.formats.timing import is_time_label, rate_from_time_column
from eegaffect.montage.hints import Hints
from eegaffect.montage.layout import Layout
from eegaffect.montage.units import Scale, unit_in


def read(table: Table, hints: Hints, name: str = "csv") -> Recording:
    if not table.header and hints.labels is None:
        raise UserError(
            f"Its {table.width} columns have no names. Name them in order with --channels, "
            "using - for a column to skip."
        )
    labels = table.labels
    signals = [column for column, label in enumerate(labels) if not is_time_label(label)]
    columns = hints.pick(labels, signals)
    rate = hints.rate or rate_from_time_column(table)
    if rate is None:
        raise UserError(
            "It does not say its sampling rate, and has no time column that tells. "
            "Give it with --rate, such as --rate 128."
        )
    return recording_of(table, name, columns, rate, hints)


def recording_of(
    table: Table, name: str, columns: dict[str, int], rate: float, hints: Hints
) -> Recording:
    """The table's columns of these electrodes, in microvolts."""
    layout, chosen = Layout(tuple(columns), rate), list(columns.values())
    units = [unit_in(table.labels[column]) for column in chosen]
    scale = Scale(units, hints.units, table.first_block(chosen), rate)
    return Recording(name, layout, lambda: map(scale, table.blocks(chosen)), notes=scale.notes)
