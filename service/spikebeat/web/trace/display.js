// The controls of how the trace is shown, and of where.

import { el, fill, find } from "../shared/dom.js";
import { elapsed, parseElapsed, recorderTime } from "../shared/format.js";
import { tell } from "../shared/toast.js";

const SPEEDS = [12.5, 25, 50];
const GAINS = [2.5, 5, 10, 20, 40];

/** Returns the settings, which it keeps current. */
export function setUpDisplay(review, onChange) {
  const { view } = review;
  const settings = { leads: review.leads, baseline: "removed" };
  const [speed, gain, baseline] = find("#display").querySelectorAll("select");
  const offer = (values, unit, chosen) =>
    values.map((v) => new Option(`${v} ${unit}`, v, false, v === chosen));
  const boxes = review.leads.map(() => el("input", { type: "checkbox", checked: "" }));

  fill(speed, offer(SPEEDS, "mm/s", view.mmPerS));
  fill(gain, offer(GAINS, "mm/mV", view.mmPerMv));
  fill(
    find("#leads"),
    review.leads.map(({ name, index }) => el("label", {}, boxes[index], name)),
  );
  find("#display").onchange = ({ target }) => {
    if (!boxes.some((each) => each.checked)) target.checked = true;
    const { middleS } = view;
    const reload = settings.baseline !== baseline.value;
    settings.leads = review.leads.filter(({ index }) => boxes[index].checked);
    settings.baseline = baseline.value;
    view.mmPerS = Number(speed.value);
    view.mmPerMv = Number(gain.value);
    onChange(reload);
    if (target === speed) view.centreOn(middleS);
  };
  setUpPosition(review);
  return settings;
}

function setUpPosition(review) {
  const [input, clock] = [find("#position"), find("#clock")];
  const { view, recording } = review;
  review.on("move", () => {
    if (input.value !== elapsed(view.startS)) input.value = elapsed(view.startS);
    if (recording.start_time) clock.textContent = recorderTime(recording.start_time, view.startS);
  });
  input.onfocus = () => input.select();
  input.onkeydown = ({ key }) => {
    if (key !== "Enter") return;
    const timeS = parseElapsed(input.value);
    if (timeS === null) return tell("Give the time from the start as h:mm:ss, or in seconds.");
    view.moveTo(timeS);
    find("#trace").focus();
  };
}
