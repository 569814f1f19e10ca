// What the picture shows, and what its colours mean.
import { find, make, number, part, patch } from "./dom.js";

/** Of an array, only the first few elements are offered. */
const MOST_ELEMENTS = 16;

/**
 * @param {import("./api.js").Scale} scale
 * @returns {HTMLElement}
 */
function drawScale({ low, high, colours, counts = [] }) {
  const most = Math.max(1, ...counts);
  const columns = counts.map((count, index) => patch("", {
    height: count ? `max(1px, ${100 * count / most}%)` : "0",
    background: colours[Math.round(index / (counts.length - 1) * (colours.length - 1))],
  }));
  const ramp = make("div", "ramp");
  ramp.style.background = `linear-gradient(to right, ${colours.join()})`;
  return make("div", "", ...(columns.length ? [make("div", "histogram", ...columns)] : []), ramp,
    make("div", "ends", make("span", "", number(low)), make("span", "", number(high))));
}

/**
 * @param {import("./api.js").Legend["items"]} items
 * @returns {HTMLElement[]}
 */
function drawItems(items) {
  const list = make("ul", "", ...items.map(({ name, colour, count }) => make("li", "row",
    patch("swatch", { background: colour }), make("span", "name", name), make("span", "count", number(count)))));
  const shares = items.filter(({ count }) => count)
    .map(({ colour, count }) => patch("", { background: colour, flexGrow: String(count) }));
  return items.length > 1 ? [make("div", "bar", ...shares), list] : items.length ? [list] : [];
}

export class Appearance {
  colour = find("colour", HTMLSelectElement);
  layer = find("layer", HTMLSelectElement);
  agents = find("show-agents", HTMLInputElement);
  links = find("show-links", HTMLInputElement);
  /** @type {import("./api.js").Query[]} one for each choice of colour */
  colourings = [{ by: "model" }, { by: "node" }, { by: "lead" }];

  /**
   * @param {import("./api.js").Schema} schema
   * @param {() => void} onChange
   */
  constructor(schema, onChange) {
    this.colour.append(new Option("The model's colours"), new Option("Owning node"), new Option("Clock lead"));
    const group = make("optgroup", "");
    group.label = "Field";
    const offered = new Set();
    for (const { name, length } of schema.types.flatMap((type) => type.fields)) {
      for (let element = 0; element < Math.min(length, MOST_ELEMENTS); element++) {
        const label = length > 1 ? `${name}[${element}]` : name;
        if (offered.has(label)) continue;
        offered.add(label);
        group.append(new Option(label));
        this.colourings.push({ field: name, element });
      }
    }
    this.colour.append(group);
    this.layer.append(...schema.layers.map(({ name }) => new Option(name)), new Option("None"));
    part("layers").hidden = !schema.layers.length;
    part("network").hidden = !schema.network;
    for (const input of [this.colour, this.layer, this.agents, this.links]) input.addEventListener("change", onChange);
  }

  /** @returns {import("./api.js").Query} */
  query() {
    return {
      ...this.colourings[this.colour.selectedIndex],
      layer: this.layer.selectedIndex < this.layer.length - 1 ? this.layer.selectedIndex : -1,
      agents: Number(this.agents.checked),
      links: Number(this.links.checked),
      dark: Number(document.documentElement.dataset.theme === "dark"),
    };
  }

  /** @param {import("./api.js").Legend} legend */
  show({ items, scale, layer }) {
    const parts = [...(scale ? [drawScale(scale)] : []), ...drawItems(items)];
    if (scale && this.query().by === "lead") {
      parts.push(make("p", "hint", scale.high ? "Steps ahead of the slowest agent." : "Every agent is at the same step."));
    }
    part("legend").replaceChildren(...parts);
    part("layer-legend").replaceChildren(...(layer ? [drawScale(layer)] : []));
  }

  /** @param {import("./api.js").Status} status */
  update({ linked, agents }) {
    part("links-choice").hidden = !linked && agents > 20000;
    part("links-hint").hidden = !part("links-choice").hidden;
  }
}
