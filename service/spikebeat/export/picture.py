"""The picture of how the network saw one beat."""

import re
from typing import Literal, get_args

from spikebeat.errors import InputError
from spikebeat.export.drawing import png, stamp, svg
from spikebeat.export.picture_panels import draw_panels, headline
from spikebeat.result.views import Inspection, LeadActivity

PictureFormat = Literal["svg", "pdf", "png"]
PICTURE_FORMATS: tuple[PictureFormat, ...] = get_args(PictureFormat)

_PIXELS_PER_PT = 2
_SIGNATURES = (svg.SIGNATURE, stamp.signature("picture"), png.SIGNATURE)


def draw_inspection(
    inspection: Inspection, format: PictureFormat, lead: int | None = None
) -> bytes:
    """`lead` is a place in the recording's leads. Without it, the clearest is drawn."""
    if format not in PICTURE_FORMATS:
        known = ", ".join(PICTURE_FORMATS)
        raise InputError("invalid_parameter", f"Give `format` as one of: {known}.")
    figure, title = draw_panels(inspection, _activity(inspection, lead)), headline(inspection)
    if format == "svg":
        return svg.to_svg(figure, title)

    from spikebeat.export.drawing.pdf import to_pdf

    pdf = stamp.stamped(to_pdf(figure, title), "picture")
    return pdf if format == "pdf" else png.to_png(pdf, _PIXELS_PER_PT)


def is_picture(start: bytes) -> bool:
    """Whether a file that starts with these bytes was written by `draw_inspection`."""
    return any(re.match(signature, start, re.DOTALL) for signature in _SIGNATURES)


def _activity(inspection: Inspection, lead: int | None) -> LeadActivity:
    if fitting := [each for each in inspection.leads if lead in (None, each.lead)]:
        return max(fitting, key=lambda each: each.weight)
    if not inspection.leads:
        raise InputError("unknown_lead", "Every lead has a fault at this beat. Choose another.")
    known = ", ".join(str(each.lead) for each in inspection.leads)
    raise InputError(
        "unknown_lead",
        f"There is no lead {lead}, or it has a fault at this beat. Give `lead` as one of: {known}.",
    )
