"""Schiller's SEMA XML: events, each with averaged beats and a rhythm as lists of counts."""

from xml.etree.ElementTree import Element

from spikebeat.formats import fields, identities, units
from spikebeat.formats.channels import Channel, Parsed, Piece, joined
from spikebeat.formats.decimals import sample_list
from spikebeat.formats.fields import text_at
from spikebeat.formats.files import Input
from spikebeat.formats.options import Limits
from spikebeat.formats.problems import no_rhythm, unsupported
from spikebeat.formats.text import quote

ROOTS = "com.xiriuz.sema.xml.schillerEDI.SchillerEDI SchillerEDI"
_NOT_READ = "Schiller XML with {} is not read. Export it as DICOM."


def read(root: Element, source: Input) -> Parsed:
    rhythms = [
        wave
        for wave in root.iterfind("eventdata/event/wavedata")
        if text_at(wave, "type").upper().startswith("ECG_RHYTHM")
        and any(text_at(lead, "data") for lead in wave.iterfind("channel"))
    ]
    if not rhythms:
        raise no_rhythm("Schiller file")
    if len(rhythms) > 1:
        message = f"The file holds {len(rhythms)} rhythm strips, and only the first was read."
        source.warnings.add("data_ignored", message)
    day, clock = (text_at(root, f"examdescript/startdatetime/{name}") for name in ("date", "time"))
    identity = identities.of(
        patient_id=text_at(root, "patdata/id"),
        family_name=text_at(root, "patdata/lastname"),
        given_name=text_at(root, "patdata/firstname"),
        birth_date=text_at(root, "patdata/birthdate"),
        sex=text_at(root, "patdata/gender"),
    )
    piece = Piece(0, _leads(rhythms[0], source.limits))
    return joined([piece], source, fields.start_of(day, clock), identity)


def _leads(wave: Element, limits: Limits) -> list[Channel]:
    # Exports give the rate in Hz with an exponent of 1. What another would mean is not published.
    if (exponent := text_at(wave, "resolution/samplerate/exponent")) not in ("", "0", "1"):
        raise unsupported(_NOT_READ.format(f"a sampling rate with the exponent {quote(exponent)}"))
    stated_hz = text_at(wave, "resolution/samplerate/value", "resolution/samplerate")
    rate_hz = fields.positive(stated_hz, "the sampling rate")
    per_count = text_at(wave, "resolution/yres/unitperbit", "resolution/yres")
    unit = (text_at(wave, "resolution/yres/units") or None) if per_count else units.COUNTS
    scale = fields.positive(per_count or "1", "unitperbit")
    leads = [lead for lead in wave.iterfind("channel") if text_at(lead, "data")]
    limits.check_channels(len(leads))
    channels = []
    for lead in leads:
        if (encoding := text_at(lead, "datastype")).upper() not in ("", "COMMASEPARATE"):
            raise unsupported(_NOT_READ.format(f"samples as {quote(encoding)}"))
        counts = sample_list(text_at(lead, "data"), rate_hz, limits, commas=True)
        channels.append(Channel(text_at(lead, "name"), counts * scale, rate_hz, unit))
    return channels
