// What has become of an upload: progress, a failure, or a question.

import { el, fill, find } from "../shared/dom.js";
import { explain } from "../shared/errors.js";
import { READ_OPTIONS, valuesOf } from "./read_options.js";

// The option that cures each error.
const CURES = {
  missing_sampling_rate: "sampling_rate_hz",
  ambiguous_table: "decimal_mark",
  unknown_units: "units",
  no_ecg_leads: "leads",
};

export const canAsk = (error) => error.code in CURES;

function show(kind, ...children) {
  const status = find("#status");
  fill(status, children);
  status.dataset.kind = kind;
  status.hidden = !kind;
  find("#upload").hidden = kind === "progress" || kind === "question";
}

/** Returns the function that updates it. Without a share, the bar shows no amount. */
export function showProgress(name, onCancel) {
  const stage = el("span", { role: "status" });
  const amount = el("span.muted");
  const bar = el("progress", { "aria-label": "Progress" });
  const cancel = () => {
    show("");
    return onCancel();
  };
  const button = el("button", { onclick: cancel }, "Cancel");
  show(
    "progress",
    el("h2", {}, name),
    el("div.heading", {}, stage, amount),
    bar,
    el("div", {}, button),
  );
  return (text, share) => {
    if (stage.textContent !== text) stage.textContent = text;
    amount.textContent = share === undefined ? "" : `${Math.floor(100 * share)}%`;
    if (share === undefined) bar.removeAttribute("value");
    else bar.value = share;
  };
}

export function showFailure(title, error) {
  show("failure", el("h2", {}, title), el("p", { role: "alert" }, explain(error)));
}

export function showQuestion(name, error, needsFiles, onAnswer) {
  const files = el("input", { type: "file", multiple: "", required: "" });
  const submit = (event) => {
    event.preventDefault();
    onAnswer(valuesOf(form), [...files.files]);
  };
  const form = el(
    "form.stack",
    { onsubmit: submit },
    el("div.fields", {}, READ_OPTIONS[CURES[error.code]]("")),
    needsFiles && el("label.field", {}, "Choose the recording again", files),
    el(
      "div.row",
      {},
      el("button.primary", {}, "Analyse again"),
      el("a.button", { href: "#" }, "Cancel"),
    ),
  );
  show("question", el("h2", {}, name), el("p", { role: "alert" }, explain(error)), form);
  form.elements[0].focus();
}
