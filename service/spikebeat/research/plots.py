"""Matplotlib figures for a notebook."""

from typing import Any

import numpy as np

from spikebeat.analysis import RecordingOrPath, opened
from spikebeat.errors import InputError, research_library
from spikebeat.export.drawing import ALARM_PANEL, CLASS_COLOURS, INK, SHADE
from spikebeat.recording import MAX_LEADS
from spikebeat.research.spike_trains import Spikes
from spikebeat.result import LABELS, Analysis, Episode, UnreadableSpan
from spikebeat.result.findings import EPISODE_KINDS

_MAX_POINTS = 20_000  # of a lead: a longer stretch is drawn as its envelope
_MAX_LETTERS = 80
_LEAD_INCHES = 1.6
_ROW_INCHES = 0.22  # of an episode's name and bar

_Span = tuple[Episode | UnreadableSpan, str, str]  # with its name and colour


def plot(
    recording: RecordingOrPath, analysis: Analysis, start_s: float = 0, end_s: float | None = None
) -> Any:
    """Draw a stretch of every lead, with its labels, episodes and unreadable spans.

    Args:
        recording: A path, or a recording, as for `analyze`.
        analysis: Of that recording.
        start_s: Of the stretch.
        end_s: By default, 10 s later.

    Returns:
        A matplotlib figure.

    Example:
        >>> import spikebeat
        >>> figure = spikebeat.plot("sample.csv", spikebeat.analyze("sample.csv"), 3, 8)
        >>> figure.savefig("stretch.png")
    """
    if not isinstance(analysis, Analysis):
        raise InputError("invalid_parameter", "Give the recording first, and then its analysis.")
    pyplot, info = research_library("matplotlib.pyplot"), analysis.recording
    end_s = min(start_s + 10 if end_s is None else end_s, info.duration_s)
    if not 0 <= start_s < end_s:
        raise InputError("invalid_parameter", f"Give a stretch within 0 to {info.duration_s:g} s.")
    with opened(recording) as signal:
        rate_hz, leads = signal.sampling_rate_hz, signal.leads[:MAX_LEADS]
        if (round(signal.duration_s, 3), rate_hz) != (info.duration_s, info.sampling_rate_hz):
            raise InputError("invalid_parameter", "The analysis is of another recording.")
        first, stop = int(start_s * rate_hz), int(np.ceil(end_s * rate_hz))
        signals_mv = signal.excerpt_mv(first, stop)[:MAX_LEADS]
    spans = _spans(analysis, start_s, end_s)
    rows = list(dict.fromkeys(name for _, name, _ in spans))
    heights = [_LEAD_INCHES + _ROW_INCHES * len(rows), *[_LEAD_INCHES] * (len(leads) - 1)]
    size = {"figsize": (12, 1 + sum(heights)), "height_ratios": heights, "layout": "tight"}
    figure, grid = pyplot.subplots(len(leads), sharex=True, squeeze=False, **size)
    panels, top = grid[:, 0], grid[0, 0]
    starts = np.arange(0, signals_mv.shape[1], -(-signals_mv.shape[1] // _MAX_POINTS))
    for panel, name, lead_mv in zip(panels, leads, signals_mv, strict=True):
        extremes_mv = [each.reduceat(lead_mv, starts) for each in (np.fmin, np.fmax)]
        times_s = (first + starts.repeat(2)) / rate_hz
        panel.plot(times_s, np.ravel(extremes_mv, "F"), color=INK, linewidth=0.7)
        panel.set_ylabel(name + ", mV" * info.has_scale, parse_math=False)
    panels[-1].set(xlabel="Time, s", xlim=(start_s, end_s))
    _label_beats(top, analysis, start_s, end_s)
    for span, _, colour in spans:
        for panel in panels:
            panel.axvspan(span.start_s, span.end_s, color=colour, zorder=0)
    # Each kind has a row below the trace: its name, and a bar under each of its spans.
    along, row_height = top.get_xaxis_transform(), _ROW_INCHES / heights[0]
    for row, name in enumerate(rows):
        bars_s = [(span.start_s, span.end_s) for span, kind, _ in spans if kind == name]
        for bar_s in bars_s:
            top.plot(bar_s, [(row + 0.2) * row_height] * 2, f"C{row}", transform=along)
        place = max(bars_s[0][0], start_s), (row + 0.45) * row_height
        top.text(*place, name, size=8, color=f"C{row}", transform=along)
    low_mv, high_mv = top.get_ylim()
    top.set_ylim(bottom=high_mv - (high_mv - low_mv) * heights[0] / _LEAD_INCHES)
    return figure


def _spans(analysis: Analysis, start_s: float, end_s: float) -> list[_Span]:
    spans: list[_Span] = [(e, EPISODE_KINDS[e.kind].name, ALARM_PANEL) for e in analysis.episodes]
    spans += [(e, "Unreadable", SHADE) for e in analysis.unreadable]
    shown = (each for each in spans if each[0].start_s < end_s and each[0].end_s > start_s)
    return sorted(shown, key=lambda each: each[0].start_s)


def _label_beats(panel: Any, analysis: Analysis, start_s: float, end_s: float) -> None:
    beats = analysis.beats.between(start_s, end_s)
    above = {"transform": panel.get_xaxis_transform(), "clip_on": False}
    for label, colour in CLASS_COLOURS.items():
        times_s = beats.times_s[beats.labels == label]
        if len(beats) <= _MAX_LETTERS:
            for time_s in times_s:
                panel.text(time_s, 1.03, label, color=colour, ha="center", **above)
        elif label != "N" and len(times_s):
            panel.plot(times_s, np.full(len(times_s), 1.05), "|", c=colour, label=label, **above)
            panel.legend(loc="upper right", ncols=4)


def plot_spikes(spikes: Spikes, beat: int = 0, lead: int | str = 0) -> Any:
    """Draw how the network saw one beat: its input, its neurons' spikes and its verdict.

    Args:
        spikes: From `spikes`.
        beat: A place in `spikes.beats`.
        lead: One of `spikes.leads`, or its place.

    Returns:
        A matplotlib figure.

    Example:
        >>> import spikebeat
        >>> spikebeat.plot_spikes(spikebeat.spikes("sample.csv", 6)).savefig("beat.png")
    """
    pyplot, times_ms = research_library("matplotlib.pyplot"), spikes.times_ms
    try:
        lead = spikes.leads.index(lead) if isinstance(lead, str) else lead
        inputs, fired, chosen = (
            spikes.input[beat, lead],
            spikes.reservoir[beat, lead],
            spikes.beats[beat],
        )
    except (IndexError, ValueError):
        raise InputError(
            "invalid_parameter",
            f"Give `beat` below {len(spikes.beats)} and `lead` as one of {spikes.leads}.",
        ) from None
    figure, (trace, channels, neurons) = pyplot.subplots(
        3, sharex=True, figsize=(8, 7), height_ratios=(1, 1, 2), layout="tight"
    )
    odds = ", ".join(f"{each} {chosen.probabilities[each]:.2f}" for each in LABELS)
    title = f"{chosen.label} beat at {chosen.time_s:.2f} s, lead {spikes.leads[lead]}\n{odds}"
    trace.set_title(title, parse_math=False)
    on, off = inputs[:, :2].T.astype(int)
    trace.step(times_ms, np.cumsum(on - off), color=CLASS_COLOURS[chosen.label], where="mid")
    trace.set_ylabel("First channels,\nON less OFF")
    channels.pcolormesh(times_ms, np.arange(inputs.shape[1]), inputs.T, cmap="Greys", vmin=0)
    channels.set_yticks(range(inputs.shape[1]), spikes.channels, fontsize=7)
    channels.invert_yaxis()
    steps, cells = fired.nonzero()
    neurons.scatter(times_ms[steps], cells, s=3, color=INK, linewidths=0)
    neurons.set(xlabel="Time from the QRS, ms", ylabel="Neuron", ylim=(-1, fired.shape[1]))
    return figure
