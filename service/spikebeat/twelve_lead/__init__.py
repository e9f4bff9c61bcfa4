"""A 12-lead ECG as 240 values, and back."""

from spikebeat.twelve_lead.autoencoder import Autoencoder, load_autoencoder
from spikebeat.twelve_lead.coding import decode, encode
from spikebeat.twelve_lead.results import DecodedCycle, Encoding

__all__ = ["Autoencoder", "DecodedCycle", "Encoding", "decode", "encode", "load_autoencoder"]
