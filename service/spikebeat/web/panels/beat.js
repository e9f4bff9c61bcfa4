// What is selected, in words.

import { el, fill, find } from "../shared/dom.js";
import { duration, elapsed, percent } from "../shared/format.js";
import { ALARMS, badge, CLASSES, DOUBTFUL_BELOW, EPISODES } from "../shared/terms.js";

export function showBeat(review) {
  const render = () => {
    const [title, detail] = describe(review);
    fill(find("#selection"), el("h2", {}, title), el("p.muted", {}, detail));
  };
  review.on("select", render);
  render();
}

function describe({ beat, cursorS, episode }) {
  if (beat)
    return [
      [badge(beat.label), ` ${CLASSES[beat.label]} beat at ${elapsed(beat.time_s, 2)}`],
      origin(beat),
    ];
  if (cursorS !== null)
    return [
      `Cursor at ${elapsed(cursorS, 2)}`,
      "Add puts an N beat here. A label adds that class.",
    ];
  if (episode?.kind) {
    return [
      EPISODES[episode.kind]?.name ?? ALARMS[episode.kind],
      `From ${elapsed(episode.start_s)}, for ${duration(episode.end_s - episode.start_s)}.`,
    ];
  }
  return ["No beat selected", "Click a beat to correct it, or a gap to add one."];
}

function origin({ label, confidence, correction }) {
  if (!correction) {
    const doubt = confidence < DOUBTFUL_BELOW && el("b.doubtful", {}, "Doubtful. ");
    return [doubt, `The model's label, with a confidence of ${percent(100 * confidence)}.`];
  }
  const { model_label } = correction;
  if (!model_label) return [el("b.corrected", {}, "Added."), " The model found no beat here."];
  return [
    el("b.corrected", {}, model_label === label ? "Confirmed." : "Corrected."),
    ` The model said ${model_label}.`,
  ];
}
