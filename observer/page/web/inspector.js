// The chosen agent, which is followed from frame to frame.
import { get, latestOnly } from "./api.js";
import { find, make, number, part, patch } from "./dom.js";

/**
 * @param {import("./api.js").Field} field
 * @param {string[]} values
 * @returns {string}
 */
function wording({ dtype, choices, length, id }, values) {
  const names = dtype === "<b1" ? ["false", "true"] : choices ? choices.split("|") : [];
  const words = values.map((value) => {
    if (id && value === "-1") return "nobody";
    return dtype[1] === "f" && /\.\d{7}/.test(value) ? String(Number(Number(value).toPrecision(7))) : names[Number(value)] ?? value;
  });
  return words.join(", ") + (length > values.length ? ", \u2026" : "");
}

export class Inspector {
  /** @type {import("./api.js").Query | undefined} an id, or a place */
  chosen;
  shownText = "";
  panel = part("agent");
  input = find("find", HTMLInputElement);
  refresh = latestOnly(() => this.fetchAgent());

  /**
   * @param {import("./api.js").Schema} schema
   * @param {import("./map.js").MapView} map
   */
  constructor(schema, map) {
    this.schema = schema;
    this.map = map;
    this.input.addEventListener("change", () => {
      const id = this.input.value.replace(/[\s,]/g, "");
      this.choose(/^\d+$/.test(id) ? { id } : undefined);
      if (id && !this.chosen) this.hint("An id is a whole number.");
    });
    // The buttons are replaced as the agent changes, perhaps between a press and its release.
    for (const name of ["pointerdown", "click"]) {
      this.panel.addEventListener(name, ({ target }) => {
        if (target instanceof HTMLButtonElement) this.choose({ id: target.value });
      });
    }
  }

  /** @param {import("./api.js").Query | undefined} chosen */
  choose(chosen) {
    this.chosen = chosen;
    this.shownText = "";
    if (chosen && this.map.online) {
      this.refresh();
      return;
    }
    this.hint(chosen ? "Agents can be inspected only while hyla is running." : "");
    this.mark(undefined);
  }

  /** @param {string} text */
  hint(text) {
    this.panel.replaceChildren(...(text ? [make("p", "hint", text)] : []));
  }

  /** @param {import("./api.js").Agent | undefined} agent */
  mark(agent) {
    this.map.marked = agent?.x === undefined || agent.y === undefined ? undefined : { x: agent.x, y: agent.y };
    this.map.draw();
  }

  async fetchAgent() {
    const { chosen } = this;
    if (!chosen || !this.map.online) return;
    const text = await (await get("agent", chosen)).text();
    if (chosen !== this.chosen || text === this.shownText) return;
    /** @type {import("./api.js").Inspection} */
    const { agent, layers } = JSON.parse(text);
    if (!this.shownText) this.input.value = agent?.id ?? String(chosen.id ?? "");
    this.shownText = text;
    // A place where nobody was stays chosen for its layers, and does not catch whoever passes.
    this.chosen = agent ? { id: agent.id } : { ...chosen, layers_only: 1 };
    const list = make("dl", "");
    if (agent) {
      this.panel.replaceChildren(this.heading(agent));
      list.append(...this.describe(agent));
    } else {
      this.hint(chosen.id ? `No living agent has the id ${chosen.id}.` : "There is no agent there.");
    }
    list.append(...layers.flatMap((value, index) => entry(this.schema.layers[index], number(value))));
    this.panel.append(list);
    this.mark(agent);
  }

  /**
   * @param {import("./api.js").Agent} agent
   * @returns {HTMLElement}
   */
  heading(agent) {
    const type = this.schema.types[agent.type];
    const { name, rgb } = type.colours[agent.colour];
    return make("h3", "row", patch("swatch", { background: `#${rgb.toString(16).padStart(6, "0")}` }),
      make("span", "name", name), make("span", "count", name.includes(type.name) ? "" : type.name));
  }

  /**
   * @param {import("./api.js").Agent} agent
   * @returns {HTMLElement[]}
   */
  describe(agent) {
    const link = (/** @type {string} */ id) => Object.assign(make("button", "", id), { value: id });
    const entries = this.schema.types[agent.type].fields.flatMap((field, index) => {
      const values = agent.fields[index];
      const named = field.id && !values.includes("-1");
      return entry(field, ...(named ? values.map(link) : [wording(field, values)]));
    });
    if (agent.degree) {
      const rest = agent.degree > agent.links.length ? ` and ${agent.degree - agent.links.length} more` : "";
      entries.push(...entry({ name: "links", help: "" }, ...agent.links.map(link), rest));
    }
    return [...entries, ...entry({ name: "own step", help: "how many steps it has completed" }, number(agent.step)),
      ...entry({ name: "node", help: "which node owns it" }, String(agent.node))];
  }
}

/**
 * @param {import("./api.js").Named} what
 * @param {(Node | string)[]} value
 * @returns {HTMLElement[]}
 */
function entry({ name, help }, ...value) {
  return [Object.assign(make("dt", "", name), { title: help }), make("dd", "", ...value)];
}
