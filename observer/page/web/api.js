// The server's routes, and what they answer.

/**
 * @typedef {{name: string, dtype: string, length: number, id: boolean, choices: string, help: string}} Field
 * @typedef {{name: string, fields: Field[], colours: {name: string, rgb: number}[]}} AgentType
 * @typedef {{name: string, help: string}} Named
 * @typedef {{model: string, help: string, strategy: string, seed: string, steps: number, network: boolean,
 *   space: {kind: string}, types: AgentType[], layers: Named[], metrics: Named[]}} Schema
 * @typedef {{schema: Schema, width: number, height: number, node_colours: string[]}} World
 * @typedef {{agents: number, updates: number, messages: number, bytes: number, busy_seconds: number,
 *   blocked_seconds: number}} NodeFigures
 * @typedef {[number, ...(number | null)[]]} Row a step, then each metric
 * @typedef {{sequence: number, step: number, agents: number, partial: boolean, linked: boolean, paused: boolean,
 *   pace: number, closing: boolean, ended: string, digest: string, error: string, replay?: [number, number],
 *   nodes: NodeFigures[], rows: Row[]}} Status
 * @typedef {{low: number, high: number, colours: string[], counts?: number[]}} Scale
 * @typedef {{items: {name: string, colour: string, count: number}[], scale?: Scale, layer?: Scale}} Legend
 * @typedef {{id: string, type: number, colour: number, node: number, step: number, degree: number,
 *   links: string[], x?: number, y?: number, fields: string[][]}} Agent
 * @typedef {{agent?: Agent, layers: (number | null)[]}} Inspection
 * @typedef {Record<string, string | number>} Query
 */

/**
 * @param {string} route
 * @param {Query} query
 * @returns {Promise<Response>}
 */
export async function get(route, query = {}) {
  const text = new URLSearchParams(Object.entries(query).map(([key, value]) => [key, String(value)]));
  const response = await fetch(`${route}?${text}`);
  if (!response.ok) throw new Error(await response.text());
  return response;
}

let sent = Promise.resolve();

/**
 * Controls arrive in the order given. One that is lost needs no word, since the stream reports the loss.
 * @param {string} request such as "pause" or "pace 10"
 * @returns {Promise<void>}
 */
export function control(request) {
  sent = sent.then(() => fetch("control", { method: "POST", body: request })).then(() => {}, () => {});
  return sent;
}

/**
 * Makes a function that runs `work` soon, never twice at once, and once more if it was called meanwhile.
 * @param {() => Promise<void>} work
 * @returns {() => Promise<void>} settles when a run that began after the call has ended
 */
export function latestOnly(work) {
  let running = Promise.resolve();
  let queued = false;
  return () => {
    if (!queued) {
      queued = true;
      running = running.then(() => {
        queued = false;
        return work();
      }).catch((error) => {
        // A request that found no server is a TypeError.
        if (!(error instanceof TypeError)) console.error(error);
      });
    }
    return running;
  };
}

/**
 * Makes a function that runs `work` at once or, if it ran lately, when `gap` has passed since then.
 * @param {() => void} work
 * @returns {(gap: number) => void} takes milliseconds
 */
export function rationed(work) {
  let last = -Infinity;
  let timer = 0;
  const run = () => {
    last = performance.now();
    work();
  };
  return (gap) => {
    const wait = last + gap - performance.now();
    clearTimeout(timer);
    if (wait > 0) timer = setTimeout(run, wait);
    else run();
  };
}
