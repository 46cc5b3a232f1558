// One call to the service, followed through its job if it is long.

export class Refusal extends Error {
  constructor(problem) {
    super(problem.detail);
    this.problem = problem;
  }
}

const pause = (seconds) => new Promise((resolve) => setTimeout(resolve, 1000 * seconds));

async function send(path, key, options = {}) {
  const headers = { ...options.headers, ...(key && { "X-API-Key": key }) };
  const response = await fetch(path, { ...options, headers });
  const body = await response.json();
  if (!response.ok) throw new Refusal(body);
  return [response.status, body];
}

// Resolves to null if `signal` is aborted, having cancelled the job.
export async function call(route, request, { key, signal, progress }) {
  const headers = { "Content-Type": "application/json", Prefer: "wait=1" };
  let [status, job] = await send(route, key, { method: "POST", headers, body: JSON.stringify(request) });
  if (status === 200) return signal.aborted ? null : job;
  const path = `jobs/${encodeURIComponent(job.id)}`;
  while (job.status === "queued" || job.status === "running") {
    if (!signal.aborted) progress(job);
    await pause(0.2);
    [, job] = await send(path, key, { method: signal.aborted ? "DELETE" : "GET" });
  }
  if (signal.aborted) return null;
  if (job.error) throw new Refusal(job.error);
  return job.result;
}
