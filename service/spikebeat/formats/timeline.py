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
from spikebeat.formats.samples import Samples, mapped, placed
from spikebeat.result import Notice


class Piece(NamedTuple):
    """Channels that start together."""

    start_s: float
    channels: Sequence[Channel]


_Track = list[tuple[float, Channel]]


def join(pieces: Sequence[Piece], limits: Limits) -> tuple[list[Channel], list[Notice]]:
    """One channel for each name and rate, with NaN wherever no piece covers it."""
    tracks = _tracks(pieces)
    start_s = min(piece.start_s for piece in pieces)
    end_s = max(p.start_s + len(c.samples) / c.sampling_rate_hz for p in pieces for c in p.channels)
    _check_size(tracks, end_s - start_s, limits)
    joined = [_join_track(track, start_s, end_s) for track in tracks]
    channels = [channel for channel, _ in joined]
    if any(has_conflict for _, has_conflict in joined):
        message = (
            "The file holds different signals for one lead at one time, and the first was used. "
            "Send one recording at a time."
        )
        return channels, [Notice(code="data_ignored", message=message)]
    return channels, []


def join_in_sequence(pieces: Sequence[Piece], limits: Limits, duration_s: float) -> list[Channel]:
    """Like `join`, for pieces that follow each other. No sample is read yet."""
    tracks = _tracks(pieces)
    _check_size(tracks, duration_s, limits)
    channels = []
    for track in tracks:
        first = track[0][1]
        rate_hz = first.sampling_rate_hz
        parts = [_in_units_of(first, channel) for _, channel in track]
        positions = [round(start_s * rate_hz) for start_s, _ in track]
        channels.append(
            replace(first, samples=placed(parts, positions, round(duration_s * rate_hz)))
        )
    return channels


def _tracks(pieces: Sequence[Piece]) -> list[_Track]:
    tracks: dict[tuple[str, float, int], _Track] = {}
    for piece in pieces:
        seen: Counter[str] = Counter()  # namesakes within a piece are different channels
        for channel in piece.channels:
            name = lead_names.normalise(channel.name)
            seen[name] += 1
            key = (name, channel.sampling_rate_hz, seen[name])
            tracks.setdefault(key, []).append((piece.start_s, channel))
    if not tracks:
        raise InputError("empty_input", "The file holds no samples. Send a recording.")
    return list(tracks.values())


def _check_size(tracks: Sequence[_Track], duration_s: float, limits: Limits) -> None:
    rates_hz = [track[0][1].sampling_rate_hz for track in tracks]
    limits.check_channels(len(tracks))
    limits.check_duration(duration_s * max(rates_hz) - 0.5, max(rates_hz))
    limits.check_samples(duration_s * sum(rates_hz))


def _in_units_of(first: Channel, channel: Channel) -> Samples:
    if not (units.may_be_voltage(channel.units) or units.may_be_voltage(first.units)):
        return channel.samples
    factor = units.conversion_factor(channel.units, first.units)
    return channel.samples if factor == 1 else mapped(lambda part: part * factor, channel.samples)


def _join_track(track: _Track, start_s: float, end_s: float) -> tuple[Channel, bool]:
    first = track[0][1]
    rate_hz = first.sampling_rate_hz
    samples = np.full(round((end_s - start_s) * rate_hz), np.nan, dtype=np.float32)
    has_conflict = False
    for piece_start_s, channel in track:
        target = samples[round((piece_start_s - start_s) * rate_hz) :][: len(channel.samples)]
        values = _in_units_of(first, channel)[: len(target)]
        is_free = np.isnan(target)
        # One sample in common is only the rounding of a start time.
        has_conflict |= int(np.sum(~np.isclose(target[~is_free], values[~is_free]))) > 1
        np.copyto(target, values, where=is_free)
    return replace(first, samples=samples), has_conflict
