// The job and the place in it, kept in the URL's hash so that a reload returns there.

export function readAddress() {
  const fields = new URLSearchParams(location.hash.slice(1));
  const job = fields.get("job");
  const number = (name) =>
    /^\d+(\.\d+)?$/.test(fields.get(name)) ? Number(fields.get(name)) : null;
  return { job: /^\w+$/.test(job ?? "") ? job : null, startS: number("t"), sample: number("beat") };
}

export function addressOf(job, startS, sample) {
  const fields = new URLSearchParams({ job });
  if (startS) fields.set("t", startS.toFixed(2));
  if (sample !== undefined) fields.set("beat", sample);
  return `#${fields}`;
}
