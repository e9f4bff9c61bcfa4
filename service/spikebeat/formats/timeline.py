"""Stretches of signal, each with its own start, to channels of one length."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spikebeat.errors import InputError
from spikebeat.formats import lead_names, units
from spikebeat.formats.channels import Channel
from spikebeat.formats.options import Limits
from spikebeat.result import Notice


class Piece(NamedTuple):
    """Channels that start together."""

    start_s: float
    channels: Sequence[Channel]


def join(
    pieces: Sequence[Piece], limits: Limits, *, span_s: tuple[float, float] | None = None
) -> tuple[list[Channel], list[Notice]]:
    """One channel for each name and rate, with NaN wherever no piece covers it."""
    tracks: dict[tuple[str, float, int], list[tuple[float, Channel]]] = {}
    for piece in pieces:
        seen: Counter[str] = Counter()  # namesakes within a piece are different channels
        for channel in piece.channels:
            name = lead_names.normalise(channel.name)
            seen[name] += 1
            key = (name, channel.sampling_rate_hz, seen[name])
            tracks.setdefault(key, []).append((piece.start_s, channel))
    if not tracks:
        raise InputError("empty_input", "The file holds no samples. Send a recording.")
    start_s, end_s = span_s or (
        min(piece.start_s for piece in pieces),
        max(p.start_s + len(c.samples) / c.sampling_rate_hz for p in pieces for c in p.channels),
    )
    rates_hz = [rate_hz for _, rate_hz, _ in tracks]
    limits.check_channels(len(tracks))
    limits.check_duration((end_s - start_s) * max(rates_hz) - 0.5, max(rates_hz))
    limits.check_samples((end_s - start_s) * sum(rates_hz))
    joined = [_join_track(track, start_s, end_s) for track in tracks.values()]
    channels = [channel for channel, _ in joined]
    if any(has_conflict for _, has_conflict in joined):
        message = (
            "The file holds different signals for one lead at one time, and the first was used. "
            "Send one recording at a time."
        )
        return channels, [Notice(code="data_ignored", message=message)]
    return channels, []


def _join_track(
    track: list[tuple[float, Channel]], start_s: float, end_s: float
) -> tuple[Channel, bool]:
    first = track[0][1]
    rate_hz = first.sampling_rate_hz
    samples = np.full(round((end_s - start_s) * rate_hz), np.nan, dtype=np.float32)
    has_conflict = False
    for piece_start_s, channel in track:
        target = samples[round((piece_start_s - start_s) * rate_hz) :][: len(channel.samples)]
        values = channel.samples[: len(target)]
        if units.may_be_voltage(channel.units) or units.may_be_voltage(first.units):
            values = values * units.conversion_factor(channel.units, first.units)
        is_free = np.isnan(target)
        # One sample in common is only the rounding of a start time.
        has_conflict |= int(np.sum(~np.isclose(target[~is_free], values[~is_free]))) > 1
        np.copyto(target, values, where=is_free)
    return replace(first, samples=samples), has_conflict
