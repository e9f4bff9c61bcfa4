// The strip above the paper: times, episodes, labels and RR intervals.

import { box, clear, colour, multiples, write } from "../shared/canvas.js";
import { elapsed } from "../shared/format.js";
import { DOUBTFUL_BELOW, EPISODES } from "../shared/terms.js";
import { GUTTER_PX } from "./viewport.js";

const TIME_PX = 18;
const EPISODE_PX = 17;
const LABEL_PX = 26;
const INTERVAL_PX = 13;
const MIN_INTERVAL_PX = 21; // as wide as its number

// The corners of each label's shape, as in the style sheet. S is round, and N has none.
const CORNERS = {
  V: [
    [0, -12],
    [12, 0],
    [0, 12],
    [-12, 0],
  ],
  F: [
    [-5, -9],
    [5, -9],
    [11, 0],
    [5, 9],
    [-5, 9],
    [-11, 0],
  ],
  Q: [
    [-9, -9],
    [9, -9],
    [9, 9],
    [-9, 9],
  ],
};

/** Gives each episode the first row that is free. They come in order of time. */
export function stackEpisodes(episodes) {
  const endsS = [-1];
  const bands = episodes.map((episode) => {
    const free = endsS.findIndex((endS) => endS <= episode.start_s);
    const row = free < 0 ? endsS.length : free;
    endsS[row] = episode.end_s;
    return { ...episode, row };
  });
  return { bands, heightPx: TIME_PX + endsS.length * EPISODE_PX + LABEL_PX + INTERVAL_PX };
}

export function drawMarks(canvas, { view, bands, breaks, beats, beat, cursorS }) {
  const { pen, height } = clear(canvas);
  const labelY = height - INTERVAL_PX - LABEL_PX / 2;
  const intervalY = height - INTERVAL_PX / 2;
  for (const timeS of multiples(
    view.pxPerS < 80 ? 2 : 1,
    view.startS,
    Math.min(view.endS, view.durationS),
  )) {
    box(pen, "border-strong", view.xOf(timeS), 3, 1, TIME_PX - 6);
    write(pen, elapsed(timeS), view.xOf(timeS) + 4, TIME_PX / 2 + 1, { align: "left" });
  }
  for (const band of bands) drawBand(pen, view, band);
  if (beat && view.shows(beat.time_s))
    box(
      pen,
      "selection",
      Math.round(view.xOf(beat.time_s)) - 16,
      labelY - LABEL_PX / 2,
      32,
      height,
    );
  beats.forEach((each, index) => {
    if (index) drawInterval(pen, view, beats[index - 1].time_s, each.time_s, breaks, intervalY);
    if (each.time_s >= view.startS) drawLabel(pen, each, view.xOf(each.time_s), labelY);
  });
  if (cursorS !== null && view.shows(cursorS))
    write(pen, "+", view.xOf(cursorS), labelY + 4, { ink: "accent", size: 20, bold: true });
  for (const [title, y] of [
    ["Time", TIME_PX / 2],
    ["Rhythm", TIME_PX + EPISODE_PX / 2],
    ["Beats", labelY],
    ["RR ms", intervalY - 1],
  ]) {
    write(pen, title, 6, y + 1, { align: "left" });
  }
}

function drawBand(pen, view, { kind, start_s, end_s, row }) {
  const { name, urgency } = EPISODES[kind];
  const left = Math.max(view.xOf(start_s), GUTTER_PX);
  const width = Math.min(view.xOf(end_s), view.widthPx) - left;
  const top = TIME_PX + row * EPISODE_PX;
  const style = { ink: urgency, align: "left", bold: true };
  box(pen, `${urgency}-tint`, left, top, width, EPISODE_PX - 1);
  box(pen, urgency, left, top + EPISODE_PX - 3, width, 2);
  // A couplet is shorter than its full name.
  const text =
    width > 6.2 * name.length
      ? name
      : name.replace(/^Ventricular/, "V").replace(/^Supraventricular/, "SV");
  if (width > 20) write(pen, text, left + 3, top + EPISODE_PX / 2 - 1, style);
}

function drawInterval(pen, view, fromS, toS, breaks, y) {
  if ((toS - fromS) * view.pxPerS < MIN_INTERVAL_PX) return;
  if (breaks.some((span) => span.start_s < toS && span.end_s > fromS)) return;
  const x = view.xOf((fromS + toS) / 2);
  if (x > GUTTER_PX) write(pen, Math.round(1000 * (toS - fromS)), x, y, { size: 10.5 });
}

function drawLabel(pen, { label, confidence, correction }, x, y) {
  pen.beginPath();
  if (label === "S") pen.arc(x, y, 10, 0, 2 * Math.PI);
  for (const [right, down] of CORNERS[label] ?? []) pen.lineTo(x + right, y + down);
  pen.fillStyle = colour(label);
  pen.fill();
  write(pen, label, x, y + 1, { ink: label === "N" ? "N" : "surface", size: 12, bold: true });
  const note = { size: 12, bold: true };
  if (correction) write(pen, "✓", x + 13, y - 6, { ink: "corrected", ...note });
  else if (confidence < DOUBTFUL_BELOW)
    write(pen, "?", x + 12, y - 6, { ink: "doubtful", ...note });
}
