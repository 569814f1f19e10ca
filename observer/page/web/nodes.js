// Each node's agents, load and traffic. Rates are over the last second or so of the run's own time.
import { brief, make, number, part, patch } from "./dom.js";

/** @typedef {import("./api.js").NodeFigures} NodeFigures */

const NOTHING = { agents: 0, updates: 0, messages: 0, bytes: 0, busy_seconds: 0, blocked_seconds: 0 };

/**
 * @param {NodeFigures} node
 * @returns {number}
 */
const secondsOf = (node) => node.busy_seconds + node.blocked_seconds;

/**
 * @param {number} count
 * @returns {string}
 */
function bytes(count) {
  const power = Math.max(0, Math.min(3, Math.floor(Math.log10(count) / 3)));
  return `${Number((count / 1000 ** power).toPrecision(3))} ${["B", "kB", "MB", "GB"][power]}`;
}

export class Nodes {
  /** @type {NodeFigures[][]} oldest first */
  past = [];

  /** @param {string[]} colours that pictures give the nodes */
  constructor(colours) {
    this.colours = colours;
  }

  /** @param {import("./api.js").Status} status */
  update({ nodes }) {
    part("cluster").hidden = !nodes.length;
    if (!nodes.length) return;
    const now = secondsOf(nodes[0]);
    this.past = this.past.filter((then) => then.length === nodes.length && secondsOf(then[0]) < now);
    while (this.past.length > 1 && now - secondsOf(this.past[1][0]) > 1) this.past.shift();
    part("nodes").replaceChildren(...nodes.map((node, index) => this.row(node, this.past[0]?.[index] ?? NOTHING, index)));
    this.past.push(nodes);
  }

  /**
   * @param {NodeFigures} node
   * @param {NodeFigures} before
   * @param {number} index
   * @returns {HTMLElement}
   */
  row(node, before, index) {
    const seconds = secondsOf(node) - secondsOf(before);
    const rate = (/** @type {keyof NodeFigures} */ key) => (seconds > 0 ? Math.max(0, node[key] - before[key]) / seconds : 0);
    const busy = Math.min(100, Math.round(100 * rate("busy_seconds")));
    const background = this.colours[index % this.colours.length];
    const traffic = node.bytes ? `sends ${bytes(rate("bytes"))}/s` : "no traffic";
    return make("div", "node",
      make("div", "row", patch("swatch", { background }), make("span", "name", `Node ${index}`),
        make("span", "", `${number(node.agents)} agents`)),
      make("div", "bar", patch("", { background, width: `${busy}%` })),
      make("div", "ends", make("span", "", `${busy}% busy`), make("span", "", `${brief(rate("updates"))} updates/s`),
        Object.assign(make("span", "", traffic), { title: `${brief(rate("messages"))} messages a second` })));
  }
}
