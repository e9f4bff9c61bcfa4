"""`spikebeat sample` and `spikebeat simulate`, which write synthetic ECGs."""

from pathlib import Path
from typing import Annotated

import typer

from spikebeat.cli import common
from spikebeat.cli.common import open_recording, stop, stopping_on_errors, tell, warn

_MIN_DURATION_S, _MAX_DURATION_S = 2, 3600


def sample(
    path: Annotated[Path, typer.Argument(help="Where to write it.")] = Path("sample.csv"),
) -> None:
    """Write a synthetic 30 s ECG to try Spikebeat on: as CSV, or as DICOM if PATH ends in .dcm."""
    from spikebeat.synthetic import sample_csv

    if path.suffix.lower() == ".dcm":
        from spikebeat.cli.sample_dicom import sample_dicom

        content = sample_dicom()
    else:
        content = sample_csv()
    with stopping_on_errors(f"Cannot write {path}"):
        if path.is_file() and path.stat().st_size and path.read_bytes() != content:
            stop(f"{path} exists and holds something else. Remove it, or give another path.")
        path.write_bytes(content)
    tell(f"Wrote {path}")


def simulate(
    file: Annotated[Path, typer.Argument(readable=False, help="An ECG of any known format.")],
    output: Annotated[Path, typer.Argument(help="A CSV file that does not exist yet.")],
    duration_s: Annotated[
        float, typer.Option(help=f"From {_MIN_DURATION_S} to {_MAX_DURATION_S}.")
    ] = 60,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same ECG.")] = 0,
    sampling_rate_hz: common.RateOption = None,
    units: common.UnitsOption = None,
    leads: common.LeadsOption = None,
) -> None:
    """Fit a cyclic random process to an ECG's usual beat, and write a new ECG drawn from it."""
    if not _MIN_DURATION_S <= duration_s <= _MAX_DURATION_S:
        stop(f"--duration-s is {duration_s:g}. Give {_MIN_DURATION_S} to {_MAX_DURATION_S}.")
    if output.exists():
        stop(f"{output} exists. Remove it, or give another path.")
    if output.suffix.lower() != ".csv":
        stop(f"The output is CSV, so end {output} in .csv.")

    import numpy as np

    from spikebeat import analysis
    from spikebeat.models.model import Context
    from spikebeat.morphology.cycles import fit_cycles
    from spikebeat.morphology.parts import TOO_FEW_CYCLES, usual_cycles
    from spikebeat.morphology.simulation import simulate_recording
    from spikebeat.parallel import usable_cores
    from spikebeat.synthetic import as_csv

    with open_recording(file, sampling_rate_hz, units, leads) as recording:
        result = analysis.analyze(recording, include=["waves"], threads=usable_cores())
        assert result.beats.waves is not None
        label, zoning = usual_cycles(result.beats, result.beats.waves)
        model = fit_cycles(Context(recording), zoning)
    warn(result.warnings)
    if model is None:
        stop(f"{TOO_FEW_CYCLES.message} ({TOO_FEW_CYCLES.code})")
    drawn = simulate_recording(model, duration_s, np.random.default_rng(seed))
    content = as_csv(drawn, "mV" if result.recording.has_scale else "a.u.")
    try:
        with output.open("xb") as stream:
            stream.write(content)
    except OSError as error:
        if not error.filename:  # it was opened, and a part of it would pass for the whole
            output.unlink()
        stop(f"Cannot write {output}: {error.strerror}.")
    tell(f"Wrote {output}, drawn from {len(zoning.knots_s)} cycles of class {label}")
