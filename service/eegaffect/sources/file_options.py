"""The options that say what a file or stream leaves out. Each is a field of `SourceOptions`."""

from typing import Any

from eegaffect.sources.kind import Option

RECORDING_OPTIONS: tuple[Option[Any], ...] = (
    Option(
        "channels",
        str,
        "The electrode of each column, with - for one to skip; or a headset's or cap's name.",
        "A,B,...",
    ),
    Option("rate", float, "The sampling rate, where it is missing or wrong.", "HZ", minimum=1),
    Option("units", str, "The unit, where it is missing or wrong.", "V|mV|uV|nV"),
    Option("board", str, "The board that a BrainFlow raw file came from."),
    Option("stream", str, "The stream to read from an XDF file.", "NAME"),
)
EVENT_OPTIONS: tuple[Option[Any], ...] = (
    Option(
        "rating",
        list[str],
        "For BIDS: a column of ratings, as valence=Pleasure; or a trial type's rating, as "
        "stroop:arousal=high. Repeatable.",
        "RULE",
    ),
    Option("rest", list[str], "For BIDS: a trial type that is rest. Repeatable.", "TYPE"),
)
FILE_OPTIONS: tuple[Option[Any], ...] = (
    *RECORDING_OPTIONS,
    *EVENT_OPTIONS,
    Option("scale", str, "For BIDS: the scale of the ratings.", "LOW,HIGH"),
    Option(
        "subject",
        int,
        "The person to read: in DREAMER counted from 1, in BIDS by their number.",
        minimum=0,
    ),
    Option("trial", int, "The trial of a data set to read, counted from 1.", minimum=1),
)
