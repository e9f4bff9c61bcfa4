"""A user's own folder of annotated WFDB records."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

import spikebeat
from spikebeat.errors import InputError, SpikebeatError
from spikebeat_training.corpus.recorders import MAX_LEADS
from spikebeat_training.records import AnnotatedRecord, read_reference
from spikebeat_training.splits import DS1, DS2, PACED_TEST, PACED_TRAIN

_MIN_BEATS = 5
_MITDB_RECORDS = DS1 + DS2 + PACED_TRAIN + PACED_TEST
_MITDB_RATE_HZ = 360


@dataclass(frozen=True)
class OwnRecords:
    folder: Path
    annotator: str = "atr"
    with_public: bool = False  # whether the public databases are trained on too

    def read(self) -> list[list[AnnotatedRecord]]:
        """By patient. A subfolder is one patient, and so is each record outside them."""
        paths = sorted(path for path in self.folder.rglob("*.hea") if not path.name.startswith("."))
        segments = {path.parent / name for path in paths for name in _segment_headers(path)}
        patients: dict[str, list[AnnotatedRecord]] = {}
        for header in paths:
            if header not in segments:
                patient = header.relative_to(self.folder).parts[0]
                patients.setdefault(patient, []).append(self._read_one(header))
        if not patients:
            raise SpikebeatError(
                "missing_data", f"{self.folder} holds no WFDB header (.hea). Check `--records`."
            )
        return list(patients.values())

    def _read_one(self, header: Path) -> AnnotatedRecord:
        path = header.with_suffix(f".{self.annotator}")
        if not path.is_file():
            raise _invalid(path, "it is missing. Add it, or give its extension as `--annotator`")
        try:
            recording = spikebeat.read(header)
        except InputError as error:
            raise _invalid(header, error.detail.removesuffix(".")) from error
        try:
            reference = read_reference(header.with_suffix(""), self.annotator, recording)
        except (ValueError, IndexError, KeyError) as error:
            raise _invalid(path, "it is no WFDB annotation file") from error
        times_s = reference.times_s
        if len(times_s) < _MIN_BEATS:
            raise _invalid(path, f"it marks {len(times_s)} beats, and {_MIN_BEATS} are needed")
        if (np.diff(times_s) <= 0).any():
            raise _invalid(path, "its beats are out of order, or one is marked twice")
        if times_s[0] < 0 or times_s[-1] > recording.duration_s:
            raise _invalid(path, "it marks beats outside the signal. Is it another record's?")
        first_leads = replace(
            recording,
            signals_mv=recording.signals_mv[:MAX_LEADS],
            leads=recording.leads[:MAX_LEADS],
        )
        if header.stem in _MITDB_RECORDS and recording.sampling_rate_hz == _MITDB_RATE_HZ:
            # Under the folder's name, `evaluate` would score this copy as a new patient.
            return AnnotatedRecord("mitdb", header.stem, first_leads, reference)
        name = header.relative_to(self.folder).with_suffix("").as_posix()
        return AnnotatedRecord(self.folder.resolve().name, name, first_leads, reference)


def _segment_headers(header: Path) -> list[str]:
    """The parts of a multi-segment record are no records of their own."""
    lines = header.read_text(encoding="utf-8-sig", errors="replace").splitlines()
    names = [line.split()[0] for line in lines if line.strip() and not line.strip().startswith("#")]
    return [f"{name}.hea" for name in names[1:]] if names and "/" in names[0] else []


def _invalid(path: Path, cause: str) -> SpikebeatError:
    return SpikebeatError("invalid_record", f"Cannot train on {path}: {cause}.")
