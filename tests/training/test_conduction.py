from types import SimpleNamespace

import numpy as np
import torch

from spikebeat_training.corpus.targets import allow
from spikebeat_training.readout.conduction import fit_conduction
from spikebeat_training.readout.fit import Shown


def test_a_block_is_learned_from_a_record_whose_atrial_rhythm_is_unmarked():
    targets = np.array([allow("N"), allow("L~"), allow("R~")], np.uint16)
    examples = SimpleNamespace(
        targets=targets, patients=np.arange(3), lead_weights=np.ones((3, 1), np.float32)
    )
    features = np.eye(3, dtype=np.float16)[:, None]
    network = fit_conduction(Shown(examples, features), steps=100, seed=0)
    logits = network(torch.from_numpy(features), torch.ones(3, 1))
    assert logits.argmax(dim=1).tolist() == [0, 1, 2]
