"""An analysis as text for a person."""

from rich import box
from rich.console import Console
from rich.table import Table

from spikebeat.result import Analysis, Beats

_BEATS_SHOWN = 10
_SPANS_SHOWN = 5
_CLASS_NAMES = {
    "N": "normal",
    "S": "supraventricular",
    "V": "ventricular",
    "F": "fusion",
    "Q": "paced",
}


def print_analysis(title: str, analysis: Analysis) -> None:
    # Names come from files, so nothing in them may count as markup.
    console = Console(markup=False, emoji=False, highlight=False)
    recording, summary = analysis.recording, analysis.summary
    counts = [f"{n} {_CLASS_NAMES[label]} ({label})" for label, n in summary.counts.items() if n]
    lines = [
        f"{recording.format}, {recording.duration_s:.1f} s at {recording.sampling_rate_hz:g} Hz, "
        f"leads {', '.join(recording.leads)}",
        f"{summary.beat_count} beats" + (f": {', '.join(counts)}" if counts else ""),
    ]
    if rate := summary.heart_rate_bpm:
        lines.append(f"Heart rate {rate.mean:.0f} a minute ({rate.min:.0f} to {rate.max:.0f})")
    lines += [
        f"Unreadable from {span.start_s:.1f} to {span.end_s:.1f} s: {span.reason}"
        for span in analysis.unreadable[:_SPANS_SHOWN]
    ]
    if more_spans := len(analysis.unreadable[_SPANS_SHOWN:]):
        lines.append(f"{more_spans} more unreadable spans")
    lines += [f"Warning ({notice.code}): {notice.message}" for notice in analysis.warnings]
    console.print(title, style="bold", soft_wrap=True)
    console.print("\n".join(lines), soft_wrap=True)
    if analysis.beats:
        console.print(_beat_table(analysis.beats[:_BEATS_SHOWN]))
    if more_beats := len(analysis.beats[_BEATS_SHOWN:]):
        console.print(f"{more_beats} more beats: --format json lists them all.\n")


def _beat_table(beats: Beats) -> Table:
    table = Table(box=box.SIMPLE_HEAD)
    for heading in ("time_s", "sample", "label", "symbol", "confidence"):
        table.add_column(heading, justify="right")
    for beat in beats:
        table.add_row(
            f"{beat.time_s:.3f}",
            str(beat.sample),
            beat.label,
            beat.symbol,
            f"{beat.confidence:.2f}",
            style=None if beat.label == "N" else "yellow",
        )
    return table
