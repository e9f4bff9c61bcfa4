"""Revise the readout's verdict on each beat, with what the whole recording shows.

A second network reads the beat beside a sample of the recording's beats, among which the beat's
look-alikes count apart.
"""

from dataclasses import dataclass

import numpy as np

from spikebeat.arrays import Doubles, Embeddings, Floats, Mask, Rows
from spikebeat.dsp.qrs_vectors import QrsVectors, likeness
from spikebeat.models.network import Network
from spikebeat.models.steps import TIMING_START

ARTEFACT_PROBABILITY = 0.8  # from here on it is no beat. A real one in noise often has 0.5.
_CONDUCTION = slice(-3, None)  # the readout's last outputs divide N into N, L and R
_SAME_SHAPE = 0.9  # a correlation
_CHUNK_BEATS = 512  # keeps the likenesses in the processor's cache


@dataclass(frozen=True)
class Verdicts(Rows):
    """All that the revision needs of a beat: about 200 bytes with two leads."""

    peaks: Doubles
    outputs: Floats  # of the readout
    embeddings: Embeddings
    qrs_vectors: QrsVectors

    @property
    def inputs(self) -> Floats:
        return np.concatenate([self.embeddings[:, TIMING_START:], self.outputs], axis=1)


def revise(network: Network, own: Verdicts, sampled: Verdicts, count: int) -> tuple[Floats, Mask]:
    """The probabilities, and which beats are artefacts. `sampled` stands for `count` beats."""
    inputs, others, outputs = own.inputs, sampled.inputs, []
    for start in range(0, len(inputs), _CHUNK_BEATS):
        rows = slice(start, start + _CHUNK_BEATS)
        alike, conduction = (
            likeness(own.qrs_vectors[rows], sampled.qrs_vectors),
            inputs[rows, _CONDUCTION],
        )
        # A bundle branch block belongs to a shape, so its look-alikes share the verdict on it.
        conduction += (alike > _SAME_SHAPE).astype(np.float32) @ others[:, _CONDUCTION]
        conduction /= conduction.sum(axis=1, keepdims=True)
        outputs.append(network(inputs[rows], others, alike, np.array([count], np.float32)))
    probabilities, artefact = map(np.concatenate, zip(*outputs, strict=True))
    return probabilities, artefact >= ARTEFACT_PROBABILITY
