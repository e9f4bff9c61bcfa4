"""The PDF report. Its modules are imported on first use, because reportlab is large."""

from collections.abc import Iterator

from pydantic import Field

from spikebeat.export.drawing import PDF_MAGIC
from spikebeat.recording import ReadableRecording
from spikebeat.result import Analysis
from spikebeat.result.base import Frozen

MAGIC = PDF_MAGIC % b"report"


class Disclosure(Frozen):
    """A span of at most 24 hours, of which every beat is printed."""

    start_s: float = Field(ge=0, allow_inf_nan=False)
    end_s: float = Field(allow_inf_nan=False, description="It is cut to the recording's end.")
    lead: int | None = Field(default=None, ge=0, description="A place in `recording.leads`.")


def write(
    analysis: Analysis, recording: ReadableRecording, span: Disclosure | None = None
) -> Iterator[bytes]:
    from spikebeat.export.pdf import disclosure, holter, one_page

    if span is not None:
        return iter([disclosure.write(analysis, recording, span)])
    return iter([(one_page if one_page.fits(analysis) else holter).write(analysis, recording)])
