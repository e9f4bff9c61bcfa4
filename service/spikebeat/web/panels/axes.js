// The frame of a plot.

import { box, scale, ticks, write } from "../shared/canvas.js";

const MARGIN_PX = { left: 56, right: 14, top: 20, bottom: 38 };

/** Each axis is {low, high, title}. Returns the scales and the edges of the area inside. */
export function frameOf(width, height, x, y) {
  const { left, top } = MARGIN_PX;
  const [right, bottom] = [width - MARGIN_PX.right, height - MARGIN_PX.bottom];
  const [xOf, yOf] = [scale(x.low, x.high, left, right), scale(y.low, y.high, bottom, top)];
  return { x, y, xOf, yOf, left, right, top, bottom };
}

export function drawAxes(pen, { x, y, xOf, yOf, left, right, top, bottom }) {
  for (const value of ticks(x.low, x.high, (right - left) / 42)) {
    box(pen, "border", Math.round(xOf(value)), top, 1, bottom - top);
    write(pen, value, xOf(value), bottom + 10);
  }
  for (const value of ticks(y.low, y.high, (bottom - top) / 36)) {
    box(pen, "border", left, Math.round(yOf(value)), right - left, 1);
    write(pen, value, left - 6, yOf(value), { align: "right" });
  }
  write(pen, x.title, (left + right) / 2, bottom + 27);
  pen.save();
  pen.translate(11, (top + bottom) / 2);
  pen.rotate(-Math.PI / 2);
  write(pen, y.title, 0, 0);
  pen.restore();
}
