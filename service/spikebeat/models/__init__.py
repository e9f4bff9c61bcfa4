"""Trained models and the artifacts that store them."""

from spikebeat.models.artifact import load_model, load_models
from spikebeat.models.model import Model

__all__ = ["Model", "load_model", "load_models"]
