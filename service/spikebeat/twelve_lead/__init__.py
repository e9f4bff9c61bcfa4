"""The 12-lead ECG: its interpretation, and an autoencoder that turns it into 240 values."""

from spikebeat.twelve_lead.autoencoder import (
    Autoencoder,
    DecodedCycle,
    Encoding,
    decode,
    encode,
    load_autoencoder,
)
from spikebeat.twelve_lead.interpretation import interpret, revise
from spikebeat.twelve_lead.network import warm_up
from spikebeat.twelve_lead.views import compare, median_beats

__all__ = [
    "Autoencoder",
    "DecodedCycle",
    "Encoding",
    "compare",
    "decode",
    "encode",
    "interpret",
    "load_autoencoder",
    "median_beats",
    "revise",
    "warm_up",
]
