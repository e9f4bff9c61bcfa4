// When things run.

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** Runs `task` once the calls have stopped for `ms`, unless `signal` has aborted by then. */
export function whenSettled(ms, signal, task) {
  let timer;
  return () => {
    clearTimeout(timer);
    timer = setTimeout(() => signal.aborted || task(), ms);
  };
}

export function oncePerFrame(task) {
  let frame;
  return () => {
    frame ??= requestAnimationFrame(() => {
      frame = null;
      task();
    });
  };
}

/** Each call aborts the signal of the one before, so a slow answer never replaces a newer one. */
export function latestOnly(signal, task) {
  let current;
  signal.addEventListener("abort", () => current?.abort());
  return async () => {
    current?.abort();
    current = new AbortController();
    if (!signal.aborted) await task(current.signal);
  };
}
