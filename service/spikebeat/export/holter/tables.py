"""The report's figures, in tables."""

from collections.abc import Iterator

from reportlab.lib.units import mm
from reportlab.platypus import Flowable, Spacer

from spikebeat.export.codes import CLASS_NAMES, term
from spikebeat.export.drawing.palette import ALARM, CLASS_COLOURS, MUTED, RULE
from spikebeat.export.drawing.typeface import BOLD, REGULAR
from spikebeat.export.holter.blocks import (
    HALF_MM,
    NOTE,
    facts,
    figures,
    heading,
    side_by_side,
    text,
)
from spikebeat.export.holter.clock import Clock, duration
from spikebeat.export.holter.examples import URGENT_KINDS, longest_episodes
from spikebeat.result import LABELS, Analysis, Summary, Thresholds
from spikebeat.result.summary import Hour
from spikebeat.result.variability import Variability

_NONE = "\N{EN DASH}"


def findings(analysis: Analysis, clock: Clock) -> Iterator[Flowable]:
    if not (longest := longest_episodes(analysis)):
        yield text("No episode was found." if analysis.beats else "No beat was found.")
        yield text(_criteria(analysis.thresholds), NOTE)
        return
    rows = [["Most urgent first", "Episodes", "In all", "Burden", "Longest", "Beats", "/min", "At"]]
    style = []
    for kind, episode in longest.items():
        total = analysis.summary.episode_totals[kind]
        if kind in URGENT_KINDS:
            cell = (0, len(rows))
            style += [("TEXTCOLOR", cell, cell, ALARM), ("FONTNAME", cell, cell, BOLD)]
        rows.append(
            [
                *(term(kind).display, f"{total.count:,}", duration(total.duration_s)),
                *(_share(total.burden_percent), duration(total.longest_s)),
                *(_number(episode.beat_count or None), _number(episode.heart_rate_bpm)),
                clock.at(episode.start_s),
            ]
        )
    divider = ("LINEBEFORE", (4, 0), (4, -1), 0.4, RULE)
    spaced = ("RIGHTPADDING", (3, 0), (3, -1), 8)
    yield figures(rows, [44, 16, 23, 19, 23, 16, 12, 32], *style, divider, spaced)
    yield Spacer(0, 1 * mm)
    yield text(
        "Burden is the share of the analysable time. Beats, rate and time are those of the longest "
        "episode. Kinds may overlap." + ("" if clock.start else " Times count from the start."),
        NOTE,
    )
    yield text(_criteria(analysis.thresholds), NOTE)


def _criteria(limits: Thresholds) -> str:
    return (
        f"Criteria: pause from {limits.pause_s:g} s; bradycardia under "
        f"{limits.bradycardia_bpm:g}/min and tachycardia over {limits.tachycardia_bpm:g}/min, for "
        f"{limits.rate_episode_s:g} s; VT from {limits.ventricular_tachycardia_beats} beats over "
        f"{limits.ventricular_tachycardia_bpm:g}/min; AF from {limits.atrial_fibrillation_s:g} s; "
        f"S run from {limits.supraventricular_run_beats} beats; bigeminy and trigeminy from "
        f"{limits.pattern_cycles} cycles."
    )


def summary(analysis: Analysis, clock: Clock) -> Iterator[Flowable]:
    panels = [_beats(analysis.summary), _heart_rate(analysis, clock)]
    panels += [*_heart_rate_variability(analysis.summary), *_intervals(analysis.summary)]
    panels += [_wave_variability(analysis.variability)] if analysis.variability else []
    for left, right in zip(panels[::2], [*panels[1::2], []], strict=False):
        yield side_by_side(left, right)


def hours(summary: Summary, clock: Clock) -> Flowable:
    def row(hour: Hour) -> list[str]:
        rate, episodes = hour.heart_rate_bpm, hour.episode_counts
        runs = episodes.get("ventricular_tachycardia", 0) + episodes.get("ventricular_run", 0)
        counts = [hour.counts.get(label, 0) for label in LABELS[1:]]
        counts += [runs, episodes.get("supraventricular_run", 0), episodes.get("pause", 0)]
        fibrillation_min = hour.atrial_fibrillation_s / 60
        return [
            clock.at(hour.start_s, seconds=False),
            *(f"{hour.analysable_s / 60:.1f}", f"{hour.beat_count:,}"),
            *map(_number, (rate.min, rate.mean, rate.max) if rate else [None] * 3),
            *(f"{count:,}" for count in counts),
            f"{fibrillation_min:.1f}" if fibrillation_min else "0",
        ]

    names = ["Hour from", "Analysable\nmin", "Beats", "Min\n/min", "Mean\n/min", "Max\n/min"]
    names += [*LABELS[1:], "VT and\nV runs", "S runs", "Pauses", "AF\nmin"]
    return figures(
        [names, *map(row, summary.hourly)],
        [27, 16, 14, 11, 11, 11, 12, 12, 11, 12, 13, 12, 12, 11],
        ("FONT", (0, 1), (-1, -1), REGULAR, 7.5, 9),
    )


def _beats(summary: Summary) -> list[Flowable]:
    rows = [["", "Class", "Beats", "Share"]]
    style = []
    for label in LABELS:
        cell = (0, len(rows))
        style += [("TEXTCOLOR", cell, cell, CLASS_COLOURS[label]), ("FONTNAME", cell, cell, BOLD)]
        count, share = f"{summary.counts[label]:,}", _share(summary.burden_percent[label])
        rows.append([label, CLASS_NAMES[label].capitalize(), count, share])
    rows.append(["", "All", f"{summary.beat_count:,}", ""])
    left, total = ("ALIGN", (1, 0), (1, -1), "LEFT"), ("FONTNAME", (0, -1), (-1, -1), BOLD)
    widths_mm = [6, HALF_MM - 50, 24, 20]
    return [heading("Beats", HALF_MM), figures(rows, widths_mm, *style, left, total)]


def _heart_rate(analysis: Analysis, clock: Clock) -> list[Flowable]:
    pairs = [("Mean", "unknown: too few intervals")]
    if rate := analysis.summary.heart_rate_bpm:
        pairs = [
            ("Mean", f"{rate.mean:.0f}/min"),
            ("Slowest", f"{rate.min:.0f}/min at {clock.at(rate.min_time_s)}"),
            ("Fastest", f"{rate.max:.0f}/min at {clock.at(rate.max_time_s)}"),
        ]
    pairs.append(("Analysable", duration(analysis.summary.analysable_s)))
    unreadable = "none"
    if count := len(analysis.unreadable):
        total_s = sum(span.end_s - span.start_s for span in analysis.unreadable)
        unreadable = f"{duration(total_s)} in {count:,} span{'s' * (count > 1)}"
    note = [text("The extremes are averages over eight intervals.", NOTE)] if rate else []
    table = facts([*pairs, ("Unreadable", unreadable)], 22)
    return [heading("Heart rate and signal", HALF_MM), table, Spacer(0, 1 * mm), *note]


def _heart_rate_variability(summary: Summary) -> Iterator[list[Flowable]]:
    if (hrv := summary.heart_rate_variability) is None:
        return
    pairs = [
        ("Mean NN", f"{hrv.mean_nn_ms:.0f} ms, of {hrv.interval_count:,} intervals"),
        ("SDNN, RMSSD", f"{hrv.sdnn_ms:.0f} ms, {hrv.rmssd_ms:.0f} ms"),
        ("pNN50", f"{hrv.pnn50_percent:.1f}%"),
    ]
    if hrv.lf_ms2 is not None:
        powers = ", ".join(_number(each, " ms²") for each in (hrv.lf_ms2, hrv.hf_ms2))
        pairs.append(("LF, HF, LF/HF", f"{powers}, {_number(hrv.lf_hf_ratio, digits=2)}"))
    yield [heading("Heart rate variability", HALF_MM), facts(pairs, 26)]


def _intervals(summary: Summary) -> Iterator[list[Flowable]]:
    if (medians := summary.median_intervals) is None:
        return
    corrected = (
        f"{_number(medians.qtc_fridericia_ms, ' ms')} Fridericia, "
        f"{_number(medians.qtc_bazett_ms, ' ms')} Bazett"
    )
    plain = {"PR": medians.pr_ms, "QRS": medians.qrs_ms, "QT": medians.qt_ms}
    pairs = [*((name, _number(ms, " ms")) for name, ms in plain.items()), ("QTc", corrected)]
    yield [heading(f"Median intervals of {medians.beat_count:,} beats", HALF_MM), facts(pairs, 22)]


def _wave_variability(variability: Variability) -> list[Flowable]:
    waves = [getattr(variability, name) for name in "pqrst"]
    times = [_deviation(wave.time.variance_ms2, 0) for wave in waves]
    amplitudes = [_deviation(wave.amplitude.variance_mv2, 2) for wave in waves]
    rows = [
        ["Standard deviation", *"PQRST"],
        ["Peak to peak, ms", *times],
        ["Amplitude change, mV", *amplitudes],
    ]
    table = figures(rows, [HALF_MM - 55, *[11] * 5], ("TEXTCOLOR", (0, 1), (0, -1), MUTED))
    return [heading("Wave variability, beat to beat", HALF_MM), table]


def _deviation(variance: float | None, digits: int) -> str:
    return _number(None if variance is None else variance**0.5, digits=digits)


def _number(value: float | None, unit: str = "", digits: int = 0) -> str:
    return _NONE if value is None else f"{value:,.{digits}f}{unit}"


def _share(percent: float) -> str:
    return "<0.1%" if 0 < percent < 0.1 else f"{percent:.1f}%"
