// Mouse, touch and keys on the picture.
import { part } from "./dom.js";

/** A press that moves less than this many pixels is a click. */
const SLACK = 5;
const KEY_ZOOM = 1.5;

/**
 * @param {import("./map.js").MapView} map
 * @param {(left: number, top: number) => void} pick
 */
function followPointers(map, pick) {
  /** @type {Map<number, {x: number, y: number}>} */
  const pressed = new Map();
  let travelled = 0;
  const { canvas } = map;
  canvas.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    travelled = pressed.size ? Infinity : 0;
    pressed.set(event.pointerId, { x: event.offsetX, y: event.offsetY });
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", (event) => {
    const from = pressed.get(event.pointerId);
    if (!from) return;
    const to = { x: event.offsetX, y: event.offsetY };
    const other = [...pressed.values()].find((point) => point !== from);
    pressed.set(event.pointerId, to);
    travelled += Math.hypot(to.x - from.x, to.y - from.y);
    if (travelled < SLACK) return;
    canvas.classList.add("dragged");
    if (other) {
      const span = (/** @type {typeof to} */ point) => Math.hypot(point.x - other.x, point.y - other.y) + 1;
      map.zoom(span(to) / span(from), other.x, other.y);
    } else {
      map.pan(from.x - to.x, from.y - to.y);
    }
  });
  for (const name of /** @type {const} */ (["pointerup", "pointercancel"])) {
    canvas.addEventListener(name, (event) => {
      canvas.classList.remove("dragged");
      if (pressed.delete(event.pointerId) && name === "pointerup" && travelled < SLACK) pick(event.offsetX, event.offsetY);
    });
  }
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    map.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), event.offsetX, event.offsetY);
  }, { passive: false });
}

/**
 * Keys work anywhere, except those that the focused control needs for itself.
 * @param {KeyboardEvent} event
 * @returns {boolean}
 */
function isForPage(event) {
  const { target, key } = event;
  if (event.ctrlKey || event.metaKey || event.altKey || !(target instanceof Element)) return false;
  if (target.matches("select, input[type=text]")) return false;
  if (target.matches("button, input[type=checkbox]")) return key !== " " && key !== "Enter";
  return !target.matches("input") || !key.startsWith("Arrow");
}

/**
 * @param {import("./map.js").MapView} map
 * @param {import("./inspector.js").Inspector} inspector
 */
export function followGestures(map, inspector) {
  const pick = (/** @type {number} */ left, /** @type {number} */ top) =>
    inspector.choose({ ...map.placeAt(left, top), reach: 14 / map.view.scale });
  followPointers(map, pick);
  part("zoom-in").addEventListener("click", () => map.zoom(KEY_ZOOM));
  part("zoom-out").addEventListener("click", () => map.zoom(1 / KEY_ZOOM));
  part("zoom-fit").addEventListener("click", () => map.fit());
  document.addEventListener("keydown", (event) => {
    const stride = event.shiftKey ? 6 : 48;
    /** @type {Record<string, (() => void) | undefined>} */
    const actions = {
      " ": () => part("play").click(),
      ".": () => part("advance").click(),
      "+": () => map.zoom(KEY_ZOOM),
      "=": () => map.zoom(KEY_ZOOM),
      "-": () => map.zoom(1 / KEY_ZOOM),
      "0": () => map.fit(),
      "ArrowLeft": () => map.pan(-stride, 0),
      "ArrowRight": () => map.pan(stride, 0),
      "ArrowUp": () => map.pan(0, -stride),
      "ArrowDown": () => map.pan(0, stride),
      "Enter": () => pick(map.width / 2, map.height / 2),
      "Escape": () => inspector.choose(undefined),
    };
    const action = actions[event.key];
    if (!action || !isForPage(event)) return;
    event.preventDefault();
    action();
  });
}
