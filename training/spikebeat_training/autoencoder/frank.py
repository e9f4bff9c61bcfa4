"""Between the standard leads and Frank's X, Y and Z."""

import numpy as np

from spikebeat.recording import INDEPENDENT_LEADS, LEADS
from spikebeat.twelve_lead.leads import with_derived_leads

# Dower's matrix: each of INDEPENDENT_LEADS as weights of X, Y and Z.
_DOWER = np.array(
    [
        [0.632, -0.235, 0.059],
        [0.235, 1.066, -0.132],
        [-0.515, 0.157, -0.917],
        [0.044, 0.164, -1.387],
        [0.882, 0.098, -1.277],
        [1.213, 0.127, -0.601],
        [1.125, 0.127, -0.086],
        [0.831, 0.076, 0.230],
    ],
    dtype=np.float32,
)

FROM_FRANK = with_derived_leads(_DOWER)  # (lead, axis)
TO_FRANK = np.zeros((3, len(LEADS)), dtype=np.float32)
TO_FRANK[:, [LEADS.index(lead) for lead in INDEPENDENT_LEADS]] = np.linalg.pinv(_DOWER)
