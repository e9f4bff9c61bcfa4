// The earlier jobs, to reopen or to delete.

import { addressOf, readAddress } from "../shared/address.js";
import { get, request } from "../shared/api.js";
import { el, fill, find } from "../shared/dom.js";
import { jobName, localTime, referencesOf, size } from "../shared/format.js";
import { tell } from "../shared/toast.js";

const PAGE_JOBS = 20;
const POLL_MS = 2000;
const STATUSES = { queued: "Waiting", running: "Analysing", done: "Ready", failed: "Failed" };

let poll;

export async function listJobs(signal, earlier = []) {
  const page = await get("jobs", { limit: PAGE_JOBS, before: earlier.at(-1)?.id }, signal);
  const jobs = [...earlier, ...page.jobs];
  const rows = jobs.map((job) => row(job, () => remove(job, signal)));
  fill(find("#jobs"), rows.length ? rows : el("li.muted", {}, "None yet."));
  find("#more-jobs").hidden = !page.next;
  find("#more-jobs").onclick = () => listJobs(signal, jobs);
  clearTimeout(poll);
  if (!earlier.length && jobs.some((job) => !job.finished_at))
    poll = setTimeout(listJobs, POLL_MS, signal);
}

function row(job, onDelete) {
  const facts = [localTime(job.created_at), size(job.size_bytes)];
  if (job.expires_at) facts.push(`kept until ${localTime(job.expires_at)}`);
  return el(
    "li",
    {},
    el(
      "div.grow",
      {},
      el("a", { href: addressOf(job.id), "data-key": job.id }, jobName(job)),
      el("p", {}, referencesOf(job).join(" · ")),
      el("p.muted", {}, facts.join(" · ")),
    ),
    el("span.pill", { "data-state": job.status }, STATUSES[job.status]),
    el(
      "button.quiet",
      { "data-key": `delete-${job.id}`, "aria-label": `Delete ${jobName(job)}`, onclick: onDelete },
      "Delete",
    ),
  );
}

async function remove(job, signal) {
  if (
    !confirm(
      `Delete ${jobName(job)}, with its signal, result and corrections? This cannot be undone.`,
    )
  )
    return;
  await request("DELETE", `jobs/${job.id}`);
  tell(`Deleted ${jobName(job)}.`);
  if (readAddress().job === job.id) location.hash = "";
  else await listJobs(signal);
}
