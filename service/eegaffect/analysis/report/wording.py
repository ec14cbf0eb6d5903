"""A report's findings and cautions, as sentences."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from eegaffect.analysis.report.estimates import ALPHA, FEWEST_PEOPLE
from eegaffect.analysis.report.results import Artefact, Comparison, Difference, Measure, Report
from eegaffect.analysis.report.runs import Run
from eegaffect.analysis.report.series import MOST_CARRY_OVER
from eegaffect.errors import listed
from eegaffect.formats.trial_bounds import SAME_MOMENT_S
from eegaffect.pipeline.baseline import SHORTEST_REST_S

ARTEFACTS: dict[Artefact, str] = {"muscle": "muscle", "blinks": "blinks", "lost": "lost signal"}

_LONGEST_LABEL = 60
_POOR = 0.5
_UNEQUAL_LENGTHS = 2
_NOTABLE_CARRY_OVER = 0.1


def shortened(label: str, most: int = _LONGEST_LABEL) -> str:
    """A label on one line, with nothing in it that could steer a terminal or reverse a sentence."""
    text = "".join(c if c.isprintable() else " " for c in label).strip() or "(no label)"
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"


def quoted(label: str) -> str:
    return f"“{shortened(label)}”"


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.3g} s"
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def amount(value: float, measure: Measure, sign: str = "") -> str:
    """Without its unit."""
    digits = 2 if measure.model else 1
    return f"{round(value, digits) + 0.0:{sign}.{digits}f}".replace("-", "−")


def is_consistent(difference: Difference) -> bool:
    """Whether people agree on it, though drift may be its cause."""
    return difference.p_holm is not None and difference.p_holm < ALPHA


def summary(report: Report) -> list[str]:
    return [*_overview(report), *_findings(report)]


def _overview(report: Report) -> Iterator[str]:
    source = counted(len(report.recordings), "recording")
    if len(report.recordings) > 1:
        source += f" of {counted(report.people, 'person', 'people')}"
    kind = "SIMULATED signal" if report.simulated else "signal"
    yield f"{duration(report.duration_s)} of {kind} in {source}; {report.usable:.0%} was usable."
    shown = report.conditions[: report.compared]
    named = listed(f"{quoted(each.label)} ({counted(each.trials, 'trial')})" for each in shown)
    if not report.has_trials:
        yield "There are no markers within the signal, so there are no conditions to compare."
    elif len(report.conditions) == 1:
        yield f"The only condition is {named}, so there is nothing to compare."
    elif len(report.conditions) > report.compared:
        yield (
            f"Of {len(report.conditions):,} conditions, these are compared: {named}. To choose "
            "others, or to pool labels, give --condition, as in --condition 'face*'."
        )
    else:
        yield f"The conditions are {named}."


def _findings(report: Report) -> Iterator[str]:
    """Pairs with something to show get a sentence each. The others share one for each reason."""
    if not report.has_clean_signal:
        yield "No stretch of the signal is clean for long enough to measure anything."
        return
    others: dict[str, list[Comparison]] = {}
    for pair in report.comparisons:
        differences = pair.differences.values()
        clear = {k: d for k, d in pair.differences.items() if d.verdict in ("higher", "lower")}
        doubtful = {k: d for k, d in pair.differences.items() if is_consistent(d)}
        if clear:
            yield f"{pair_name(pair)}: {_changes(clear, report)}."
        elif doubtful:
            yield f"{pair_name(pair)}: across people, {_changes(doubtful, report)}. {pair.design}"
        elif any(d.verdict == "unclear" for d in differences):
            reason = "No difference stands out from the noise, which does not prove them equal."
            others.setdefault(reason, []).append(pair)
        elif any(d.interval for d in differences):
            reason = f"No difference is clear across people. {pair.design}"
            others.setdefault(reason, []).append(pair)
        else:
            others.setdefault(pair.design, []).append(pair)
    for reason, pairs in others.items():
        who = (
            listed(map(pair_name, pairs)) if len(pairs) < 3 else f"{len(pairs)} pairs of conditions"
        )
        yield f"{who}: {reason[0].lower()}{reason[1:]}"


def pair_name(pair: Comparison) -> str:
    return f"{quoted(pair.second)} against {quoted(pair.first)}"


def _changes(differences: dict[str, Difference], report: Report) -> str:
    evidence = {model.name: model.evidence for model in report.models}
    bands, models = [], []
    for measure in report.measures:
        if (difference := differences.get(measure.name)) and (value := difference.value):
            size, way = amount(abs(value), measure), "higher" if value > 0 else "lower"
            if measure.model:
                by = f"{shortened(measure.model)}, {evidence[measure.model]}"
                models.append(f"{measure.dimension} ({by}) was {size} {way}")
            else:
                bands.append(f"{measure.name} power was {size} dB {way}")
    return listed(bands + models, most=8)


def cautions(report: Report, runs: Sequence[Run]) -> list[str]:
    return [
        *_of_artefacts(report),
        *_of_signal(report),
        *_of_carry_over(report),
        *_of_design(report, runs),
        *_of_baselines(report, runs),
        *(
            f"The model {shortened(m.name)}: {m.info.caution}"
            for m in report.models
            if m.info and m.info.caution
        ),
    ]


def _of_artefacts(report: Report) -> Iterator[str]:
    for name, words in ARTEFACTS.items():
        pairs = [
            "{} has more than {} (by {:.0%} of the time)".format(
                *map(quoted, (pair.second, pair.first)[:: 1 if value > 0 else -1]), abs(value)
            )
            for pair in report.comparisons
            if name in pair.artefacts and (value := pair.artefacts[name].value)
        ]
        if pairs:
            yield (
                f"The conditions differ in {words}: {listed(pairs, most=3)}. That alone can move "
                "the bands and the models."
            )
    gamma = (pair.differences["gamma"] for pair in report.comparisons)
    if any(is_consistent(difference) for difference in gamma):
        yield "Gamma power differs. On the scalp that is often muscle too faint to be flagged."


def _of_signal(report: Report) -> Iterator[str]:
    if poor := [shortened(each.file) for each in report.recordings if each.usable < _POOR]:
        yield f"Under half of the signal was usable in {listed(poor, most=5)}."
    if report.simulated and not all(each.simulated for each in report.recordings):
        yield "Simulated and real recordings are mixed. Report on each kind by itself."


def _of_carry_over(report: Report) -> Iterator[str]:
    """A model's dimensions share their windows, and so do the bands."""
    if not report.has_trials:
        return
    worst: dict[str, float] = {}
    for measure in report.measures:
        shares = [c.carry_over[measure.name] or 0 for c in report.conditions[: report.compared]]
        worst[shortened(measure.model or "band power")] = max(shares)
    some = [
        f"{v:.0%} for {k}" for k, v in worst.items() if _NOTABLE_CARRY_OVER < v <= MOST_CARRY_OVER
    ]
    if some:
        yield (
            "The trials are short, so part of the signal behind each value came before the onset: "
            f"up to {listed(some)}. This carry-over blurs differences, and in a fixed order it "
            "can reverse them."
        )
    if most := [name for name, share in worst.items() if share > MOST_CARRY_OVER]:
        yield (
            f"Some trials are too short for {listed(most)}, and give no value: it would describe "
            "what came before them. Use longer trials, or give --length."
        )


def _of_design(report: Report, runs: Sequence[Run]) -> Iterator[str]:
    if not report.has_trials:
        return
    if idle := [shortened(each.file) for each in report.recordings if not each.trials]:
        yield f"There are no trials in {listed(idle, most=5)}."
    if 1 < report.people < FEWEST_PEOPLE:
        yield (
            f"With fewer than {FEWEST_PEOPLE} people their trials are pooled, so the intervals "
            "speak of these recordings, and not of people in general."
        )
    if any(b.start_s < a.end_s - SAME_MOMENT_S for run in runs for a, b in pairwise(run.trials)):
        yield "Some trials overlap, so the same signal counts towards more than one."
    lengths = [each.median_s for each in report.conditions[: report.compared]]
    if max(lengths) > _UNEQUAL_LENGTHS * min(lengths):
        yield (
            f"The conditions' trials differ in length, from {duration(min(lengths))} to "
            f"{duration(max(lengths))}, and a response that fades counts for less in a long one. "
            "--length makes them equal."
        )


def _of_baselines(report: Report, runs: Sequence[Run]) -> Iterator[str]:
    if all(measure.model is None for measure in report.measures):
        return
    compared = {each.label for each in report.conditions[: report.compared]}
    early, unfinished, brief = 0, [], []
    for _, session, trials, _ in runs:
        ready = session.baseline
        if ready is None:
            unfinished.append(shortened(session.path.name))
        elif ready.origin == "stream":
            early += sum(each.start_s < ready.t and each.condition in compared for each in trials)
        elif ready.seconds < SHORTEST_REST_S:
            brief.append(shortened(session.path.name))
    if unfinished:
        yield (
            f"The models' baseline was never complete in {listed(unfinished, most=5)}, so their "
            "values are read against a moving mean. Give a rest to --baseline-from."
        )
    if early:
        yield (
            f"{counted(early, 'trial')} began before the models' baseline was complete, and so "
            "became part of it. Start with 35 s of rest, or give --baseline-from."
        )
    if brief:
        files = listed(brief, most=5)
        yield f"The baseline has under {SHORTEST_REST_S} s of clean signal in {files}."
