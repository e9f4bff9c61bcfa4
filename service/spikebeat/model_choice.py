"""Which of the loaded models answers a request."""

from collections.abc import Mapping

from spikebeat.errors import InputError
from spikebeat.formats.text import quote
from spikebeat.models import Model


def default_model_name(models: Mapping[str, Model]) -> str | None:
    if len(models) == 1:
        return next(iter(models))
    return "default" if "default" in models else None


def choose_model(models: Mapping[str, Model], name: str | None) -> Model:
    chosen = default_model_name(models) if name is None else name
    if chosen is not None and chosen in models:
        return models[chosen]
    raise InputError(
        "unknown_model",
        f"There is no model named {quote('default' if name is None else name)}. "
        f"Give `model` as one of: {', '.join(sorted(models))}.",
    )
