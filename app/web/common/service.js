// One call to the service, followed through its job if it is long. Paths are relative, so that the
// page works under any prefix.

import { at } from "./elements.js";

const PASSING = [429, 502, 503, 504]; // The service is full or starting, or a proxy cannot find it.
const MOST_TRIES = 12;
const MOST_SUBMISSIONS = 2;
const STARTING = "The service is starting. Compiling its solvers can take a minute or two…";
const unfinished = new Set(); // The paths of the jobs that this page waits for.

export class Refusal extends Error {
  constructor({ status, detail, errors = [] }) {
    super(detail);
    Object.assign(this, { status, errors });
  }
}

function pause(seconds, signal) {
  return new Promise((resolve) => {
    const wake = () => {
      signal.removeEventListener("abort", wake);
      clearTimeout(timer);
      resolve();
    };
    const timer = setTimeout(wake, signal.aborted ? 0 : 1000 * seconds);
    signal.addEventListener("abort", wake);
  });
}

function withKey(options) {
  const key = at("key").value.trim();
  // A browser will not send other characters in a header, and no key has them.
  if (/[^ -~]/.test(key)) throw new Refusal({ status: 401 });
  return { ...options, headers: { ...options.headers, ...(key && { "X-API-Key": key }) } };
}

const unreachable = () => new Refusal({ status: 0, detail: "The service cannot be reached." });
const isJson = (response) => /json/.test(response.headers.get("Content-Type"));

// A proxy's own errors are not problem documents.
async function refusalOf(response) {
  const problem = isJson(response) ? await response.json().catch(() => ({})) : {};
  const detail = response.status === 413 ? "The request is too large." : `The service answered with status ${response.status}.`;
  return new Refusal({ detail, ...problem, status: response.status });
}

async function send(path, options, { signal, report }) {
  for (let tries = 1; ; tries++) {
    signal.throwIfAborted();
    const response = await fetch(path, withKey(options)).catch(() => Promise.reject(unreachable()));
    if (response.ok) return response;
    const refusal = await refusalOf(response);
    if (!PASSING.includes(response.status) || tries === MOST_TRIES) throw refusal;
    const seconds = Number(response.headers.get("Retry-After")) || tries;
    report(`${refusal.message} Trying again in ${seconds} s…`);
    await pause(seconds, signal);
  }
}

function cancel(path) {
  if (unfinished.delete(path)) fetch(path, withKey({ method: "DELETE", keepalive: true })).catch(() => {});
}

const isReady = () => fetch("readyz").then((response) => response.ok, () => true);

async function stateOf(job) {
  if (job.status === "running") return "Solving…";
  return (await isReady()) ? "Queued…" : STARTING;
}

// A service that is starting holds some requests, with no job to show for them.
async function submit(route, options, watch) {
  let isAnswered = false;
  const timer = setTimeout(async () => (await isReady()) || isAnswered || watch.report(STARTING), 2000);
  try {
    // This is not aborted midway: its answer may hold the id of a job that must be cancelled.
    return await send(route, options, watch);
  } finally {
    isAnswered = true;
    clearTimeout(timer);
  }
}

// Resolves to the finished job. A file is the result of one that was asked for as a file.
async function follow(job, accept, watch) {
  const path = `jobs/${encodeURIComponent(job.id)}`;
  unfinished.add(path);
  try {
    for (let wait = 0.1; job.status === "queued" || job.status === "running"; wait = Math.min(1.3 * wait, 1)) {
      watch.report(await stateOf(job), job.progress);
      await pause(wait, watch.signal);
      const response = await send(path, { headers: { Accept: accept } }, watch);
      job = isJson(response) ? await response.json() : { result: await response.blob() };
    }
    unfinished.delete(path);
    return job;
  } finally {
    cancel(path);
  }
}

// Rejects with a Refusal, or as `watch.signal` does once it is aborted and the job is cancelled.
// `watch.report` takes what is happening in words, and the share done if it is known.
export async function call(route, request, watch, accept = "application/json") {
  const isForm = request instanceof FormData;
  const headers = { Accept: accept, Prefer: "wait=1", ...(!isForm && { "Content-Type": "application/json" }) };
  const options = { method: "POST", headers, body: isForm ? request : JSON.stringify(request) };
  for (let submissions = 1; ; submissions++) {
    const response = await submit(route, options, watch);
    const body = await (isJson(response) || accept.endsWith("json") ? response.json() : response.blob());
    const job = response.status === 202 ? await follow(body, accept, watch) : { result: body };
    watch.signal.throwIfAborted();
    if (job.result) return job.result;
    if (!job.error) throw new Refusal({ status: 0, detail: "The job was cancelled at the service." });
    if (!PASSING.includes(job.error.status) || submissions === MOST_SUBMISSIONS) throw new Refusal(job.error);
  }
}

addEventListener("pagehide", () => [...unfinished].forEach(cancel));
