"""The report's figures, in tables."""

from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

from reportlab.platypus import Flowable

from spikebeat.export.drawing import ALARM, CLASS_COLOURS, MUTED, RULE
from spikebeat.export.drawing.text import BOLD, REGULAR
from spikebeat.export.pdf import layout
from spikebeat.export.pdf.charts import draw_histogram
from spikebeat.export.pdf.layout import HALF, NOTE, Text, facts, figures, gap, heading
from spikebeat.result import LABELS, Analysis, HeartRate, Summary
from spikebeat.result.beats import CLASS_NAMES
from spikebeat.result.clock import Clock, duration
from spikebeat.result.findings import EPISODE_KINDS
from spikebeat.result.interpretation import Measurements
from spikebeat.result.summary import NIGHT_HOURS, SUSTAINED_S, HeartRateVariability, Period
from spikebeat.result.variability import Variability
from spikebeat.result.waves import MedianIntervals

_EPISODE_COLUMNS = {"Most urgent first": 44, "Episodes": 14, "In all": 21, "Burden": 16}
_EPISODE_COLUMNS |= {"Longest": 21, "Beats": 14, "/min": 11, "At": 31, "Fastest\n/min": 13}
_PERIOD_COLUMNS = {"Analysable\nmin": 15, "Beats": 15, "Min\n/min": 9, "Mean\n/min": 10}
_PERIOD_COLUMNS |= {"Max\n/min": 9, "S": 11, "V": 11, "F": 9, "Q": 13, "VT and\nV runs": 11}
_PERIOD_COLUMNS |= {"SVT or\nS runs": 12, "Pauses": 11, "Longest\npause, s": 13, "AF\nmin": 11}
_EPISODES_KEY = (
    "Burden is the share of the analysable time. Beats, rate and time are those of the longest "
    "episode. Fastest is a mean, but AF's peak. Kinds may overlap."
)
_CRITERIA = (
    "Criteria: pause from {pause_s:g} s; bradycardia under {bradycardia_bpm:g}/min and tachycardia "
    "over {tachycardia_bpm:g}/min, for {rate_episode_s:g} s; VT from "
    "{ventricular_tachycardia_beats} beats over {ventricular_tachycardia_bpm:g}/min; AF from "
    "{atrial_fibrillation_s:g} s; S run from {supraventricular_run_beats} beats; bigeminy and "
    "trigeminy from {pattern_cycles} cycles; sustained from {sustained_s:g} s."
)


def episodes(analysis: Analysis) -> list[Flowable]:
    criteria = Text(_CRITERIA.format(**vars(analysis.thresholds), sustained_s=SUSTAINED_S), NOTE)
    if not analysis.episodes:
        return [Text("No rhythm episode met these criteria in what could be read."), criteria]
    rows, clock = [[*_EPISODE_COLUMNS]], Clock(analysis.recording)
    rules: list[Any] = [("LINEBEFORE", (n, 0), (n, -1), 0.4, RULE) for n in (4, -1)]
    rules.append(("RIGHTPADDING", (3, 0), (3, -1), 8))
    for kind, total in analysis.summary.episode_totals.items():
        longest = next(each for each in analysis.episodes if each.kind == kind)
        rules += _stressed(len(rows), ALARM) if EPISODE_KINDS[kind].urgency == "high" else []
        row = [EPISODE_KINDS[kind].name, f"{total.count:,}", duration(total.duration_s)]
        row += [_share(total.burden_percent), duration(total.longest_s)]
        row += [_number(longest.beat_count or None), _number(longest.heart_rate_bpm)]
        rows.append([*row, clock.at(longest.start_s), _number(total.fastest_bpm)])
    key = _EPISODES_KEY + " Times count from the start." * (not clock.start)
    return [figures(rows, [*_EPISODE_COLUMNS.values()], *rules), gap(1), Text(key, NOTE), criteria]


def panels(analysis: Analysis) -> Iterator[Flowable]:
    """Two in a row."""
    summary, clock = analysis.summary, Clock(analysis.recording)
    intervals = _intervals(_measured(analysis)) | _intervals(summary.median_intervals)
    parts = [
        _beats(summary),
        _heart_rate(summary, clock),
        *_fibrillation(summary, clock),
        facts("Heart rate variability", _rate_variability(summary.heart_rate_variability), 26),
        facts("Median intervals", intervals.items(), 30),
        wave_variability(analysis.variability),
    ]
    found = filter(None, parts)
    for left, right in zip_longest(found, found, fillvalue=list[Flowable]()):
        yield layout.whole(layout.side_by_side(left, right))


def measurements(analysis: Analysis, width: float) -> list[Flowable]:
    """Of a short recording. Those of an earlier ECG stand beside them."""
    summary, rate, read = analysis.summary, analysis.summary.heart_rate_bpm, _measured(analysis)
    now = {"Heart rate": _number(rate.mean if rate else None, "/min")}
    now |= _intervals(read or summary.median_intervals)
    if analysis.comparison and (earlier := analysis.comparison.measurements):
        then = {"Heart rate": _number(earlier.heart_rate_bpm, "/min"), **_intervals(earlier)}
        rows = [["", "Now", "Earlier"], *([name, now[name], then.get(name, "")] for name in now)]
        small = ("FONT", (0, 1), (-1, -1), REGULAR, 7, 8)
        return [heading("Measurements"), figures(rows, [width - 42, 21, 21], small)]
    if not read:
        counts = [f"{count} {label}" for label, count in summary.counts.items() if count]
        now["Beats"] = ", ".join(counts) or "none"
        if hrv := summary.heart_rate_variability:
            now["SDNN, RMSSD"] = f"{hrv.sdnn_ms:.0f}, {hrv.rmssd_ms:.0f} ms"
    return facts("Measurements", now.items(), 24)


def st_levels(analysis: Analysis) -> Iterator[Flowable]:
    if (read := _measured(analysis)) and read.st_mv:
        levels = (f"{name} {round(mv, 2) + 0:+.2f}" for name, mv in read.st_mv.items())
        yield Text(f"ST level at the J point, in mV:   {'    '.join(levels)}", NOTE)


def periods(analysis: Analysis) -> Iterator[Flowable]:
    summary, clock = analysis.summary, Clock(analysis.recording)
    widths, small = [25, *_PERIOD_COLUMNS.values()], ("FONT", (0, 1), (-1, -1), REGULAR, 7.5, 9)
    if summary.day and summary.night:
        dusk, dawn = (f"{hour:02}" for hour in NIGHT_HOURS)
        day = _period(f"Day, {dawn} to {dusk} h", summary.day)
        rows = [["", *_PERIOD_COLUMNS], day, _period(f"Night, {dusk} to {dawn} h", summary.night)]
        yield from (heading("Day and night"), figures(rows, widths, small))
    if len(summary.hourly) > 1:
        rows = [_period(clock.at(hour.start_s, seconds=False), hour) for hour in summary.hourly]
        yield heading("Hour by hour")
        yield figures([["Hour from", *_PERIOD_COLUMNS], *rows], widths, small)


def wave_variability(variability: Variability | None) -> list[Flowable]:
    if variability is None:
        return []
    rows = [["Standard deviation", *"PQRST"], ["Peak to peak, ms"], ["Amplitude change, mV"]]
    for wave in (getattr(variability, name) for name in "pqrst"):
        time, amplitude = wave.time.variance_ms2, wave.amplitude.variance_mv2
        rows[1].append(_number(time and time**0.5))
        rows[2].append(_number(amplitude and amplitude**0.5, digits=2))
    table = figures(rows, [HALF - 55, *[11] * 5], ("TEXTCOLOR", (0, 1), (0, -1), MUTED))
    return [heading("Wave variability, beat to beat"), table]


def _period(name: str, period: Period) -> list[str]:
    rate, episodes = period.heart_rate_bpm, period.episode_counts
    runs = episodes.get("ventricular_tachycardia", 0) + episodes.get("ventricular_run", 0)
    # A tachycardia of S beats is a run too, so the two are not added.
    atrial = max(episodes.get(f"supraventricular_{k}", 0) for k in ("run", "tachycardia"))
    rates = (rate.min, rate.mean, rate.max) if rate else [None] * 3
    counts = [*(period.counts.get(each, 0) for each in LABELS[1:]), runs, atrial]
    return [
        name,
        f"{period.analysable_s / 60:.1f}",
        *map(_number, [period.beat_count, *rates, *counts, episodes.get("pause", 0)]),
        _number(period.longest_pause_s, digits=1),
        f"{period.atrial_fibrillation_s / 60:.1f}" if period.atrial_fibrillation_s else "0",
    ]


def _beats(summary: Summary) -> list[Flowable]:
    rows = [["", "Class", "Beats", "Share"]]
    rules = [("ALIGN", (1, 0), (1, -1), "LEFT"), ("FONTNAME", (0, -1), (-1, -1), BOLD)]
    for label in LABELS:
        rules += _stressed(len(rows), CLASS_COLOURS[label])
        name, count = CLASS_NAMES[label].capitalize(), summary.counts[label]
        if label == "V" and (shapes := summary.ventricular_morphologies):
            name += f", {shapes} morpholog{'y' if shapes == 1 else 'ies'}"
        rows.append([label, name, f"{count:,}", _share(100 * count / max(summary.beat_count, 1))])
    rows.append(["", "All", f"{summary.beat_count:,}", ""])
    return [heading("Beats"), figures(rows, [6, HALF - 42, 20, 16], *rules)]


def _heart_rate(summary: Summary, clock: Clock) -> list[Flowable]:
    rate, sinus = summary.heart_rate_bpm, _extremes(summary.sinus_rate_bpm, clock, " sinus")
    pairs = {"Mean": f"{rate.mean:.0f}/min" if rate else "unknown: too few intervals", **sinus}
    overall = _extremes(rate, clock, " of all" * bool(sinus))
    pairs |= {name: value for name, value in overall.items() if value not in sinus.values()}
    note = [Text("The extremes are averages over eight intervals.", NOTE)] if rate else []
    return [*facts("Heart rate", pairs.items(), 26), *note]


def _extremes(rate: HeartRate | None, clock: Clock, of: str = "") -> dict[str, str]:
    if rate is None:
        return {}
    return {
        f"Slowest{of}": f"{rate.min:.0f}/min at {clock.at(rate.min_time_s)}",
        f"Fastest{of}": f"{rate.max:.0f}/min at {clock.at(rate.max_time_s)}",
    }


def _fibrillation(summary: Summary, clock: Clock) -> Iterator[list[Flowable]]:
    if (rate := summary.fibrillation_rate_bpm) is None:
        return
    pairs = {"Mean": f"{rate.mean:.0f}/min", **_extremes(rate, clock)}
    if pauses := summary.conversion_pauses:
        length, time = duration(pauses[0].end_s - pauses[0].start_s), clock.at(pauses[0].start_s)
        pairs["Conversion pauses"] = f"{len(pauses)}, the longest {length} at {time}"
    yield facts("Rate in atrial fibrillation", pairs.items(), 27)
    if rate.distribution:
        chart = layout.Drawn(draw_histogram(rate.distribution, HALF))
        yield [heading("Time in fibrillation at each rate, in %"), chart]


def _rate_variability(hrv: HeartRateVariability | None) -> Iterator[tuple[str, str]]:
    if hrv is None:
        return
    yield "Mean NN", f"{hrv.mean_nn_ms:.0f} ms, of {hrv.interval_count:,} intervals"
    yield "SDNN, RMSSD", f"{hrv.sdnn_ms:.0f} ms, {hrv.rmssd_ms:.0f} ms"
    yield "pNN50", f"{hrv.pnn50_percent:.1f}%"
    if hrv.triangular_index is not None:
        yield "SDANN, tri. index", f"{_number(hrv.sdann_ms, ' ms')}, {hrv.triangular_index:.1f}"
    if hrv.lf_ms2 is not None:
        powers = ", ".join(_number(each, " ms²") for each in (hrv.lf_ms2, hrv.hf_ms2))
        yield "LF, HF, LF/HF", f"{powers}, {_number(hrv.lf_hf_ratio, digits=2)}"


def _measured(analysis: Analysis) -> Measurements | None:
    return analysis.interpretation.measurements if analysis.interpretation else None


def _intervals(of: Measurements | MedianIntervals | None) -> dict[str, str]:
    if of is None:
        return {}
    values = {"PR": of.pr_ms, "QRS": of.qrs_ms, "QT": of.qt_ms}
    values |= {"QTc Fridericia": of.qtc_fridericia_ms, "QTc Bazett": of.qtc_bazett_ms}
    rows = {name: _number(ms, " ms") for name, ms in values.items()}
    if isinstance(of, Measurements):
        axes = of.p_axis_deg, of.qrs_axis_deg, of.t_axis_deg
        rows["P, QRS, T axes"] = ", ".join("n/a" if deg is None else f"{deg:.0f}°" for deg in axes)
    return rows


def _stressed(row: int, colour: str) -> list[Any]:
    """The first cell of that row."""
    return [("TEXTCOLOR", (0, row), (0, row), colour), ("FONTNAME", (0, row), (0, row), BOLD)]


def _number(value: float | None, unit: str = "", digits: int = 0) -> str:
    return "\N{EN DASH}" if value is None else f"{value:,.{digits}f}{unit}"


def _share(percent: float) -> str:
    return "<0.1%" if 0 < percent < 0.1 else f"{percent:.1f}%"
