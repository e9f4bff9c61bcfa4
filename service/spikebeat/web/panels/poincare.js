// Each RR interval against the next.

import { clear, colour, onResize, plot } from "../shared/canvas.js";
import { el, fill, find } from "../shared/dom.js";
import { count } from "../shared/format.js";
import { badge, CLASSES, LABELS } from "../shared/terms.js";
import { drawAxes, frameOf } from "./axes.js";

const STEP_MS = 200;

export function showPoincare(review, panel) {
  const [canvas, legend] = find(".plot", panel).children;
  const hidden = new Set();
  let cells = null;
  const draw = () => cells && drawCells(canvas, cells, hidden);

  function entry(label) {
    const total = cells.counts.reduce(
      (sum, each, index) => sum + (cells.labels[index] === label ? each : 0),
      0,
    );
    const onchange = () => {
      if (!hidden.delete(label)) hidden.add(label);
      draw();
    };
    const box = el("input", {
      type: "checkbox",
      checked: hidden.has(label) ? undefined : "",
      onchange,
    });
    return (
      total > 0 &&
      el("label.row", {}, box, badge(label), el("span.grow", {}, CLASSES[label]), count(total))
    );
  }

  onResize(canvas, review.signal, draw);
  return async (signal) => {
    cells = await review.get("poincare", {}, signal);
    const text = cells.counts.length
      ? "Each beat, by the intervals before and after it. An early beat lies above the diagonal."
      : "There are too few intervals to plot.";
    fill(legend, el("p.muted", {}, text), LABELS.map(entry));
    draw();
  };
}

function drawCells(canvas, { before_ms, after_ms, labels, counts }, hidden) {
  const { pen, width, height } = clear(canvas);
  const most = (values, least) => values.reduce((a, b) => Math.max(a, b), least);
  const high = Math.ceil(most(after_ms, most(before_ms, 1000)) / STEP_MS) * STEP_MS;
  const frame = frameOf(
    width,
    height,
    { low: 0, high, title: "RR before (ms)" },
    { low: 0, high, title: "RR after (ms)" },
  );
  const { xOf, yOf } = frame;
  const densest = Math.log(most(counts, 2));
  const radius = counts.length < 200 ? 3 : 1.5;
  drawAxes(pen, frame);
  plot(pen, [0, high], (index) => xOf(index * high), yOf, "border-strong", 1);
  counts.forEach((beats, index) => {
    if (hidden.has(labels[index])) return;
    pen.globalAlpha = (counts.length < 5000 ? 0.5 : 0.2) + (0.5 * Math.log(beats)) / densest;
    pen.fillStyle = colour(labels[index]);
    pen.fillRect(
      xOf(before_ms[index]) - radius,
      yOf(after_ms[index]) - radius,
      2 * radius,
      2 * radius,
    );
  });
  pen.globalAlpha = 1;
}
