"""Put the page together: the summary, the recordings, the conditions and the models."""

from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from importlib.resources import files

from eegaffect.analysis.report.page import conditions
from eegaffect.analysis.report.page.drawing import CONDITION_COLOURS, legend
from eegaffect.analysis.report.page.markup import (
    Content,
    Markup,
    bullets,
    folded,
    joined,
    note,
    table,
    tag,
)
from eegaffect.analysis.report.page.timeline import OTHER_CONDITIONS, STATE_COLOURS, strip, timeline
from eegaffect.analysis.report.results import Model, RecordingSummary, Report
from eegaffect.analysis.report.series import ASSUMED_SPAN_S
from eegaffect.analysis.report.wording import counted, duration, shortened
from eegaffect.errors import listed

_HEAD = Markup(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
    '<meta http-equiv="Content-Security-Policy" '
    "content=\"default-src 'none'; style-src 'unsafe-inline'; img-src data:\">"
    '<link rel="icon" href="data:,">'
)
_EVIDENCE = {
    "heuristic": "It rests on textbook band ratios. It can tell that the EEG has moved from its "
    "baseline, and not that feelings have.",
    "trained": "It learnt from other people's labelled EEG, and can tell only what its held-out "
    "scores show.",
    "personal": "It learnt from one person's own rated trials, and says nothing of anyone else.",
    "external": "It is a network that eegaffect did not train. What it learnt from, and what it "
    "can tell, are not known here.",
    "simulated": "It learnt from the simulator, and says nothing about people.",
}
_SIMULATED = "SIMULATED DATA. This page shows that the software works, and nothing about people."
_MOST_TIMELINES = 50


def render_page(report: Report) -> str:
    labels = [each.label for each in report.conditions[: report.compared] if report.has_trials]
    colours = dict(zip(labels, CONDITION_COLOURS, strict=False))
    title = f"Report on {shortened(report.title, 200)}"
    style = Markup(files(__package__).joinpath("style.css").read_text("utf-8"))
    body = (
        tag("h1", title),
        tag("div", tag("p", tag("b", _SIMULATED)), class_="warning") if report.simulated else "",
        tag("h2", "Summary"),
        bullets(report.summary),
        tag("div", tag("h3", "Read with care"), bullets(report.cautions), class_="warning")
        if report.cautions
        else "",
        _recordings(report, colours),
        conditions.differences(report),
        conditions.means(report, colours),
        conditions.courses(report, colours),
        conditions.scalp(report, colours),
        [tag("h2", "Models"), map(_model, report.models)] if report.models else "",
        note("Made by eegaffect, which is no medical device and no way to assess other people."),
    )
    head = tag("head", _HEAD, tag("title", title), tag("style", style))
    return f"<!doctype html>\n{tag('html', head, tag('body', joined(body)), lang='en')}\n"


def _recordings(report: Report, colours: Mapping[str, str]) -> Iterator[Content]:
    entries = [(shortened(label), colour) for label, colour in colours.items()]
    if len(report.conditions) > report.compared:
        entries.append(("other conditions", OTHER_CONDITIONS))
    if len(report.recordings) == 1:
        yield tag("h2", "The session"), legend(entries)
        yield _recording(report.recordings[0], report, colours)
        return
    longest_s = max(each.duration_s for each in report.recordings)
    rows: list[list[Content]] = [
        [
            *(shortened(each.file, 40), shortened(each.subject, 24), duration(each.duration_s)),
            *(f"{each.usable:.0%}", strip(each, colours, longest_s)),
        ]
        for each in report.recordings
    ]
    yield tag("h2", "The recordings"), legend(entries)
    yield table(
        ["File", "Person", "Length", "Usable", "Trials above; unusable signal in red"], rows
    )
    timelines = (
        [tag("h3", shortened(each.file)), _recording(each, report, colours)]
        for each in report.recordings[:_MOST_TIMELINES]
    )
    some = len(report.recordings) > _MOST_TIMELINES
    yield folded(f"The first {_MOST_TIMELINES} timelines" if some else "Each timeline", timelines)


def _recording(recording: RecordingSummary, report: Report, colours: Mapping[str, str]) -> Content:
    seen = {state for row in recording.timeline.states.values() for state in row}
    about = f"{counted(len(recording.electrodes), 'electrode')} at {recording.rate:g} Hz"
    if recording.started:
        about += f", from {datetime.fromtimestamp(recording.started, UTC):%Y-%m-%d %H:%M} UTC"
    return (
        timeline(recording, report.measures, colours),
        legend((state, colour) for state, colour in STATE_COLOURS.items() if state in seen),
        note(
            f"{about}. Beside each electrode is the share of the time that it was usable. The "
            "signal is usable while three quarters of them are. ",
            " ".join(recording.notes),
        ),
    )


def _model(model: Model) -> Iterator[Content]:
    info = model.info
    yield tag("h3", shortened(f"{model.name}: {model.evidence}", 120))
    origin = "were stored in the recording" if model.stored else "were computed for this report"
    span = (
        f"Each rests on {model.span_s:g} s of signal."
        if model.span_s
        else f"Its card is not at hand, so each is taken to rest on {ASSUMED_SPAN_S} s of "
        "signal. Give it to --model to see its scores."
    )
    sentences = _EVIDENCE.get(model.evidence, ""), f"Its predictions {origin}.", span
    yield tag("p", " ".join(sentences))
    if info:
        failed = list(dict.fromkeys(each.control for each in info.controls if not each.passed))
        yield tag("p", info.description)
        yield tag("div", bullets(info.score_lines), class_="note")
        if info.controls:
            passed = sum(each.passed for each in info.controls)
            title = f"It passed {passed} of {counted(len(info.controls), 'control')}"
            title += f", with failures in {listed(failed)}" if failed else ""
            yield folded(title, bullets(map(str, info.controls)))
