"""`spikebeat plot`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from spikebeat.cli import common
from spikebeat.cli.common import open_recording, stop, stopping_on_errors, tell, warn

if TYPE_CHECKING:
    from spikebeat.result import Beats
    from spikebeat.result.views import Inspection


def plot(
    file: Annotated[Path, typer.Argument(readable=False, help="An ECG of any known format.")],
    output: Annotated[Path, typer.Argument(readable=False, help="An .svg, .pdf or .png file.")],
    time_s: Annotated[
        float | None,
        typer.Option(help="Draw the beat nearest to it. Otherwise the first that is not N."),
    ] = None,
    lead: Annotated[
        str | None, typer.Option(metavar="NAME", help="The lead to draw. Otherwise the clearest.")
    ] = None,
    sampling_rate_hz: common.RateOption = None,
    units: common.UnitsOption = None,
    leads: common.LeadsOption = None,
    decimal_mark: common.DecimalMarkOption = None,
    model: common.ModelOption = None,
) -> None:
    """Draw how the network saw one beat: its spikes, the neurons' answer, and the class."""
    from spikebeat import analysis
    from spikebeat.cli.files import is_own_file, replace_file
    from spikebeat.export.picture import PICTURE_FORMATS, draw_inspection, is_picture
    from spikebeat.parallel import usable_cores
    from spikebeat.review.inspection import inspect_beat

    formats = {f".{format}": format for format in PICTURE_FORMATS}
    if (format := formats.get(output.suffix.lower())) is None:
        stop(f"End {output} in one of: {', '.join(formats)}.")
    is_taken = output.exists() and (not output.is_file() or output.stat().st_size)
    if is_taken and not (output.is_file() and is_own_file(output, is_picture)):
        stop(f"{output} exists and is no earlier picture. Give another path.")
    with open_recording(file, sampling_rate_hz, units, leads, decimal_mark) as recording:
        if time_s is not None and not 0 <= time_s <= recording.duration_s:
            stop(f"--time-s is {time_s:g}. Give 0 to {recording.duration_s:g}.")
        chosen_model = common.model_named(model)
        result = analysis.analyze(recording, model=chosen_model, threads=usable_cores())
        warn(result.warnings)
        index = _chosen_beat(result.beats, time_s)
        inspection = inspect_beat(recording, chosen_model, result.beats, index)
        picture = draw_inspection(inspection, format, _lead_place(inspection, lead))
    with stopping_on_errors(f"Cannot write {output}"):
        replace_file(output.resolve(), [picture])
    tell(f"Wrote {output}: the {inspection.label} beat at {inspection.time_s:.3f} s")


def _chosen_beat(beats: "Beats", time_s: float | None) -> int:
    if not beats:
        stop("The recording has no beat to draw. Check the trace and its units.")
    if time_s is None:
        return int((beats.labels != "N").argmax())
    return int(abs(beats.times_s - time_s).argmin())


def _lead_place(inspection: "Inspection", name: str | None) -> int | None:
    if name is None or not inspection.leads:
        return None
    fitting = [each for each in inspection.leads if each.name.casefold() == name.casefold()]
    if not fitting:
        stop(
            f"There is no lead {name!r}, or it has a fault at this beat. Give --lead as one of: "
            f"{', '.join(each.name for each in inspection.leads)}. (unknown_lead)"
        )
    return max(fitting, key=lambda each: each.name == name).lead
