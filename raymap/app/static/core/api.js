// Talking to the server, which answers every question with lines of JSON.

import { notify, state, update } from "./store.js";

const UNREACHABLE = "raymap does not answer. Your work is kept in this browser: start `raymap app` again.";

/** Gives the last result, and hands each to `onResult` as it comes. A Blob is sent as it is. */
export async function ask(route, body = {}, { signal, onResult, onProgress } = {}) {
  const isFile = body instanceof Blob;
  const lost = (error) => Promise.reject(signal?.aborted ? error : new Error(UNREACHABLE));
  const response = await fetch(`api/${route}`, {
    method: "POST",
    headers: { "Content-Type": isFile ? "application/octet-stream" : "application/json" },
    body: isFile ? body : JSON.stringify(body),
    signal,
  }).catch(lost);
  if (!response.ok) throw new Error((await response.json().catch(lost)).error);
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let [rest, last] = ["", null];
  for (let chunk; !(chunk = await reader.read().catch(lost)).done;) {
    const lines = chunk.value.split("\n");
    lines[0] = rest + lines[0];
    rest = lines.pop();
    for (const event of lines.map((line) => JSON.parse(line))) {
      signal?.throwIfAborted();
      if (event.error) throw new Error(event.error);
      if (event.progress) onProgress?.(event.progress);
      if (!event.result) continue;
      last = { ...event.result, warnings: event.warnings };
      onResult?.(last);
    }
  }
  return last ?? lost();
}

export const complain = (error) => notify(error.message, { isError: true });

const running = new Map();

function showJob(name, job) {
  const { [name]: _, ...others } = state.jobs;
  update({ jobs: job ? { ...others, [name]: job } : others });
}

export function cancel(name) {
  running.get(name)?.abort();
  if (running.delete(name)) showJob(name, null);
}

/** Like `ask`, but it shows progress and cancels the last job of its name. Gives null unless it ends well. */
export async function job(name, label, route, body, { onResult, onError = complain } = {}) {
  cancel(name);
  const control = new AbortController();
  running.set(name, control);
  showJob(name, { label });
  try {
    const onProgress = (progress) => showJob(name, { label, ...progress });
    return await ask(route, body, { signal: control.signal, onResult, onProgress });
  } catch (error) {
    if (!control.signal.aborted) onError(error);
    return null;
  } finally {
    if (running.get(name) === control && running.delete(name)) showJob(name, null);
  }
}
