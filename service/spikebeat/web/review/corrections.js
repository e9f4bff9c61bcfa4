// The corrections that a reviewer can make, each with its confirmation in words.

import { counted, elapsed } from "../shared/format.js";
import { EPISODES } from "../shared/terms.js";
import { tell } from "../shared/toast.js";

const timeOf = (review, sample) => sample / review.recording.sampling_rate_hz;
export const familyName = (id) => `Family ${id}`;

function describe(review, { action, sample, label, family, kind, start_s, end_s }) {
  const beat = () => `the beat at ${elapsed(timeOf(review, sample), 1)}`;
  return {
    relabel: () => `Labelled ${beat()} as ${label}`,
    add: () => `Added ${beat()} as ${label}`,
    remove: () => `Removed ${beat()}`,
    relabel_family: () => `Labelled ${familyName(family).toLowerCase()} as ${label}`,
    remove_family: () => `Removed ${familyName(family).toLowerCase()}`,
    dismiss: () => `Dismissed ${EPISODES[kind].name.toLowerCase()} at ${elapsed(start_s)}`,
    mark_unreadable: () => `Marked ${elapsed(start_s)} to ${elapsed(end_s)} as unreadable`,
  }[action]();
}

async function apply(review, change, note = "") {
  // Nothing is changed out of sight.
  if ("sample" in change) bringIntoSight(review, change.sample);
  await review.correct(change);
  tell(`${describe(review, change)}${note}.`);
}

function bringIntoSight(review, sample) {
  if (!review.view.shows(timeOf(review, sample))) review.view.centreOn(timeOf(review, sample));
}

/** Relabels the selected beat, or adds one at the cursor. */
export function labelBeat(review, label) {
  if (review.beat) return apply(review, { action: "relabel", sample: review.beat.sample, label });
  const sample = Math.round(review.cursorS * review.recording.sampling_rate_hz);
  return apply(review, { action: "add", sample, label });
}

export function addBeat(review) {
  if (review.cursorS !== null) return labelBeat(review, "N");
  review.placeCursor(review.view.middleS);
}

export async function removeBeat(review) {
  const { sample, time_s } = review.beat;
  await apply(review, { action: "remove", sample });
  if (!review.beat) review.placeCursor(time_s); // the next search goes on from here
}

/** A label of null removes the family's beats. */
export async function labelFamily(review, label) {
  const { id: family, beat_count } = review.family;
  const change = label
    ? { action: "relabel_family", family, label }
    : { action: "remove_family", family };
  await apply(review, change, ` (${counted(beat_count, "beat")})`);
  // The families are fetched again, but the next key may come sooner.
  if (review.family?.id === family) review.chooseFamily({ ...review.family, label });
}

export const dismiss = (review, { kind, start_s, end_s }) =>
  apply(review, { action: "dismiss", kind, start_s, end_s });

export async function markUnreadable(review) {
  const { start_s, end_s } = review.episode;
  await apply(review, { action: "mark_unreadable", start_s, end_s });
  review.placeCursor(start_s); // the next search goes on from here
}

export async function undo(review) {
  const { change } = review.corrections.at(-1);
  await review.undo();
  if ("sample" in change) bringIntoSight(review, change.sample);
  tell(`Undone: ${describe(review, change)}.`);
}
