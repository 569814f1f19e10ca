// The picture. The server draws what is in view; until its answer comes, the last one is moved and stretched.
import { get, latestOnly } from "./api.js";
import { find, fittedContext, themeColour } from "./dom.js";
import { Picture } from "./picture.js";

/** @typedef {{x: number, y: number, scale: number}} View the top left on the map, and CSS pixels to a unit */

const MOST_PIXELS = 4096;
const MARGIN = 22;
/** Pictures are compressed once several in a row have taken longer than this to arrive, in milliseconds. */
const SLOW_TRANSFER = 80;

export class MapView {
  canvas = find("map", HTMLCanvasElement);
  /** @type {View} */
  view = { x: 0, y: 0, scale: 1 };
  picture = new Picture();
  /** @type {View | undefined} what the picture shows */
  shown;
  /** @type {{x: number, y: number} | undefined} where the chosen agent is */
  marked;
  fitted = true;
  online = false;
  /** Whether the server is about to close, so that even a hidden page must fetch its last picture. */
  parting = false;
  slowTransfers = 0;
  refresh = latestOnly(() => this.fetchPicture());

  /**
   * @param {import("./api.js").World} world
   * @param {() => import("./api.js").Query} options what to draw
   * @param {(legend: import("./api.js").Legend) => void} onLegend
   */
  constructor(world, options, onLegend) {
    this.world = world;
    this.options = options;
    this.onLegend = onLegend;
    this.fit();
    new ResizeObserver(() => (this.fitted ? this.fit() : this.moveTo(this.view))).observe(this.canvas);
    for (const event of ["focus", "blur"]) this.canvas.addEventListener(event, () => this.draw());
    document.addEventListener("visibilitychange", () => this.refresh());
  }

  get width() { return Math.max(1, this.canvas.clientWidth); }
  get height() { return Math.max(1, this.canvas.clientHeight); }

  /** @returns {number} the scale at which the whole world shows */
  get wholeScale() {
    const room = (/** @type {number} */ side) => Math.max(side - 2 * MARGIN, side / 2);
    const scale = Math.min(room(this.width) / this.world.width, room(this.height) / this.world.height);
    // Cells of a whole number of pixels are all the same size.
    const even = Math.floor(scale * devicePixelRatio) / devicePixelRatio;
    return this.world.schema.space.kind !== "continuous" && even > 0.85 * scale ? even : scale;
  }

  fit() {
    const scale = this.wholeScale;
    const corner = (/** @type {number} */ extent, /** @type {number} */ side) =>
      Math.round((extent * scale - side) / 2) / scale;
    this.moveTo({ x: corner(this.world.width, this.width), y: corner(this.world.height, this.height), scale });
    this.fitted = true;
  }

  /** @param {View} view is kept with its middle over the world */
  moveTo({ x, y, scale }) {
    const within = (/** @type {number} */ at, /** @type {number} */ side, /** @type {number} */ extent) =>
      Math.min(Math.max(at, -side / 2 / scale), extent - side / 2 / scale);
    this.view = { x: within(x, this.width, this.world.width), y: within(y, this.height, this.world.height), scale };
    this.fitted = false;
    this.draw();
    this.refresh();
  }

  /**
   * @param {number} right in CSS pixels
   * @param {number} down
   */
  pan(right, down) {
    const { x, y, scale } = this.view;
    this.moveTo({ x: x + right / scale, y: y + down / scale, scale });
  }

  /**
   * @param {number} factor
   * @param {number} left of the point that stays still, in CSS pixels
   * @param {number} top
   */
  zoom(factor, left = this.width / 2, top = this.height / 2) {
    const least = this.wholeScale / 2;
    const most = this.world.schema.space.kind === "continuous" ? least * 1e5 : Math.max(200, 8 * least);
    const scale = Math.min(Math.max(this.view.scale * factor, least), most);
    const still = this.placeAt(left, top);
    this.moveTo({ x: still.x - left / scale, y: still.y - top / scale, scale });
  }

  /**
   * @param {number} left in CSS pixels
   * @param {number} top
   * @returns {{x: number, y: number}} on the map
   */
  placeAt(left, top) {
    return { x: this.view.x + left / this.view.scale, y: this.view.y + top / this.view.scale };
  }

  /** A hidden page asks for nothing, and so costs the run nothing. */
  async fetchPicture() {
    if (!this.online || (document.hidden && !this.parting)) return;
    const density = Math.max(0.25, Math.min(devicePixelRatio, 2, MOST_PIXELS / Math.max(this.width, this.height)));
    const pixels = (/** @type {number} */ side) => Math.min(MOST_PIXELS, Math.ceil(side * density));
    const { x, y, scale } = this.view;
    const [width, height] = [pixels(this.width), pixels(this.height)];
    const response = await get("picture", {
      width, height, x, y, scale: scale * density, density, raw: 1, small: Number(this.slowTransfers >= 3), ...this.options(),
    });
    const began = performance.now();
    const raw = await response.arrayBuffer();
    if (this.slowTransfers < 3) this.slowTransfers = performance.now() - began > SLOW_TRANSFER ? this.slowTransfers + 1 : 0;
    this.picture.fill(raw, width, height);
    this.shown = { x, y, scale: scale * density };
    this.draw();
    const legend = JSON.parse(response.headers.get("Hyla-Legend") ?? "");
    this.canvas.dataset.step = legend.step;
    this.onLegend(legend);
  }

  draw() {
    const context = fittedContext(this.canvas);
    const { x, y, scale } = this.view;
    if (!this.shown) return;
    this.picture.draw(context, (this.shown.x - x) * scale, (this.shown.y - y) * scale, scale / this.shown.scale);
    const marks = new Path2D();
    if (this.marked) {
      const radius = this.world.schema.space.kind === "grid" ? Math.max(11, 0.75 * scale) : 14;
      marks.arc((this.marked.x - x) * scale, (this.marked.y - y) * scale, radius, 0, 2 * Math.PI);
    }
    if (this.canvas.matches(":focus-visible")) {
      marks.addPath(new Path2D(`M${this.width / 2 - 9} ${this.height / 2}h18m-9 -9v18`));
    }
    for (const [colour, width] of /** @type {const} */ ([["--panel", 5], ["--text", 2]])) {
      context.strokeStyle = themeColour(colour);
      context.lineWidth = width;
      context.stroke(marks);
    }
  }
}
