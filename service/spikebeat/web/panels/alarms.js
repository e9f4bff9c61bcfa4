// The warnings that must not be missed, across the top of the screen.

import { showSpan } from "../review/navigation.js";
import { el, fill, find } from "../shared/dom.js";
import { elapsed } from "../shared/format.js";
import { ALARMS } from "../shared/terms.js";

const TIME_IN_TEXT = /(?<=\b(?:at|from) )(\d+(?:\.\d+)?(?: s)?(?: to \d+(?:\.\d+)?)? s)\b/;

export function showAlarms(review) {
  // Each time in a warning's text becomes a button that goes there.
  const linked = (part, index) => {
    if (index % 2 === 0) return part;
    const timesS = part.match(/[\d.]+/g).map(Number);
    const onclick = () => showSpan(review, { start_s: timesS[0], end_s: timesS.at(-1) });
    return el("button.link", { onclick }, timesS.map((timeS) => elapsed(timeS)).join(" to "));
  };
  let shown;
  const render = () => {
    const alarms = Object.keys(ALARMS).flatMap((code) =>
      review.overview.warnings.filter((w) => w.code === code),
    );
    if (shown === JSON.stringify(alarms)) return; // or a screen reader would repeat them
    shown = JSON.stringify(alarms);
    const line = ({ code, message }) =>
      el("p", {}, el("strong", {}, ALARMS[code]), " ", message.split(TIME_IN_TEXT).map(linked));
    fill(find("#alarms"), alarms.map(line));
  };
  review.on("overview", render);
  render();
}
