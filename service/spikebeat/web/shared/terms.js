// What the page calls the classes of beats and the kinds of findings.

import { el } from "./dom.js";

export const DOUBTFUL_BELOW = 0.8;

export const CLASSES = {
  N: "Normal",
  S: "Supraventricular",
  V: "Ventricular",
  F: "Fusion",
  Q: "Paced",
};
export const LABELS = Object.keys(CLASSES);

export const badge = (label) => el("span.label", { "data-label": label }, label);

// The kinds that are read from the signal can be dismissed. The others follow the labels.
export const EPISODES = {
  ventricular_fibrillation: {
    name: "Ventricular fibrillation or flutter",
    urgency: "high",
    dismissible: true,
  },
  ventricular_tachycardia: { name: "Ventricular tachycardia", urgency: "high", dismissible: true },
  pause: { name: "Pause", urgency: "high" },
  atrial_fibrillation: { name: "Atrial fibrillation", urgency: "medium", dismissible: true },
  ventricular_run: { name: "Ventricular run", urgency: "medium" },
  bradycardia: { name: "Bradycardia", urgency: "low" },
  tachycardia: { name: "Tachycardia", urgency: "low" },
  supraventricular_run: { name: "Supraventricular run", urgency: "low" },
  ventricular_couplet: { name: "Ventricular couplet", urgency: "low" },
  bigeminy: { name: "Bigeminy", urgency: "low" },
  trigeminy: { name: "Trigeminy", urgency: "low" },
};

// The warnings that must not be missed, the most urgent first.
export const ALARMS = {
  ventricular_fibrillation: "Ventricular fibrillation",
  possible_asystole: "Possible asystole",
  no_beats: "No beats",
  wide_complex_tachycardia: "Wide-complex tachycardia",
  beatless_stretch: "Stretch without a beat",
};

export const reasonName = (reason) => reason.replaceAll("_", " ");
