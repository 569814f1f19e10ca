// A chart for each metric. They share their steps, and so the point under the pointer.
import { brief, fittedContext, make, number, part, say, themeColour } from "./dom.js";

/** @typedef {import("./api.js").Row} Row */

const MOST_ROWS = 2400;
const LEFT = 40;
const TOP = 8;
const BOTTOM = 18;
const RIGHT = 5;

/**
 * Round numbers that enclose the values.
 * @param {number[]} values
 * @returns {[number, number]}
 */
function axisRange(values) {
  let low = Math.min(...values);
  let high = Math.max(...values);
  if (!values.length || (low === 0 && high === 0)) return [0, 1];
  if (low > 0 && (low < 0.5 * high || low === high)) low = 0;
  if (low === high) high = 0;
  // Three digits must tell the two ends apart.
  const span = Math.max(high - low, Math.abs(high) / 10);
  const power = 10 ** Math.floor(Math.log10(span));
  const unit = span / power < 3 ? power / 2 : power;
  return [Math.floor(low / unit) * unit, Math.ceil(high / unit) * unit];
}

export class Charts {
  /** @type {Row[]} */
  rows = [];
  /** @type {number | undefined} the step of a replay */
  shownStep;
  /** @type {number | undefined} how far along the pointer is, from 0 to 1 */
  pointed;
  stale = false;

  /** @param {import("./api.js").Named[]} metrics */
  constructor(metrics) {
    this.charts = metrics.map(({ name, help }) => {
      const chart = { canvas: make("canvas", ""), value: make("strong", ""), when: make("span", "count") };
      const caption = make("figcaption", "row", make("span", "name", name), chart.when, chart.value);
      caption.title = help;
      chart.canvas.setAttribute("role", "img");
      chart.canvas.setAttribute("aria-label", `${name} by step`);
      chart.canvas.addEventListener("pointermove", ({ offsetX }) => {
        this.pointed = (offsetX - LEFT) / (chart.canvas.clientWidth - LEFT - RIGHT);
        this.drawSoon();
      });
      chart.canvas.addEventListener("pointerleave", () => {
        this.pointed = undefined;
        this.drawSoon();
      });
      part("metrics").append(make("figure", "", caption, chart.canvas));
      return chart;
    });
    part("metrics").hidden = !metrics.length;
    new ResizeObserver(() => this.drawSoon()).observe(part("metrics"));
  }

  /** @param {import("./api.js").Status} status whose rows replace those from their first step on */
  update({ rows, replay, step }) {
    this.shownStep = replay && step;
    if (rows.length) this.rows = [...this.rows.filter(([at]) => at < rows[0][0]), ...rows];
    if (this.rows.length > MOST_ROWS) {
      const span = this.rows[this.rows.length - 1][0] / (MOST_ROWS / 2);
      this.rows = this.rows.filter(([at], index, all) =>
        !index || index === all.length - 1 || Math.floor(at / span) !== Math.floor(all[index - 1][0] / span));
    }
  }

  drawSoon() {
    if (this.stale) return;
    this.stale = true;
    requestAnimationFrame(() => {
      this.stale = false;
      if (this.rows.length) this.draw();
    });
  }

  draw() {
    const first = this.rows[0][0];
    const last = Math.max(first + 1, this.rows[this.rows.length - 1][0]);
    const step = this.pointed === undefined ? this.shownStep ?? last : Math.round(first + this.pointed * (last - first));
    const marked = this.rows.findLast(([at]) => at <= step) ?? this.rows[0];
    this.charts.forEach(({ canvas, value, when }, index) => {
      say(value, number(marked[index + 1]));
      say(when, this.pointed === undefined ? "" : `step ${number(marked[0])}`);
      this.plot(canvas, index + 1, [first, last], marked);
    });
  }

  /**
   * @param {HTMLCanvasElement} canvas
   * @param {number} column
   * @param {[number, number]} steps
   * @param {Row} marked
   */
  plot(canvas, column, [first, last], marked) {
    const context = fittedContext(canvas);
    context.clearRect(0, 0, canvas.clientWidth, canvas.clientHeight);
    const right = canvas.clientWidth - RIGHT;
    const floor = canvas.clientHeight - BOTTOM;
    const points = this.rows.flatMap((row) => (row[column] === null ? [] : [[row[0], row[column]]]));
    const [low, high] = axisRange(points.map(([, value]) => value));
    const across = (/** @type {number} */ at) => LEFT + (at - first) / (last - first) * (right - LEFT);
    const down = (/** @type {number} */ value) => floor - (value - low) / (high - low) * (floor - TOP);

    context.font = `11px ${getComputedStyle(canvas).fontFamily}`;
    context.fillStyle = themeColour("--line");
    for (const y of [TOP, (TOP + floor) / 2, floor]) context.fillRect(LEFT, Math.round(y), right - LEFT, 1);
    if (marked !== this.rows[this.rows.length - 1]) context.fillRect(across(marked[0]), TOP, 1, floor - TOP);
    context.fillStyle = themeColour("--soft");
    context.textAlign = "left";
    context.fillText(number(first), LEFT, floor + 15);
    context.textAlign = "right";
    context.fillText(number(last), right, floor + 15);
    for (const value of [low, high]) context.fillText(brief(value), LEFT - 7, down(value) + 4, LEFT - 7);
    if (!points.length) return;

    const accent = themeColour("--accent");
    const line = new Path2D();
    for (const [at, value] of points) line.lineTo(across(at), down(value));
    Object.assign(context, { strokeStyle: accent, lineWidth: 1.75, lineJoin: "round" });
    context.stroke(line);
    line.lineTo(across(points[points.length - 1][0]), floor);
    line.lineTo(across(points[0][0]), floor);
    const fade = context.createLinearGradient(0, TOP, 0, floor);
    fade.addColorStop(0, `${accent}40`);
    fade.addColorStop(1, `${accent}05`);
    context.fillStyle = fade;
    context.fill(line);
    context.fillStyle = accent;
    context.beginPath();
    context.arc(across(marked[0]), down(marked[column] ?? NaN), 3.5, 0, 2 * Math.PI);
    context.fill();
  }
}
