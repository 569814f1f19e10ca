// Pause, step, speed, and the step shown.
import { control, latestOnly } from "./api.js";
import { brief, find, number, part, say } from "./dom.js";

/** Steps a second. The last is no limit. */
const PACES = [1, 2, 5, 10, 20, 50, 100, 200, 500, 0];

/** @param {HTMLInputElement} slider whose track is coloured up to its thumb */
function fill(slider) {
  const share = (slider.valueAsNumber - Number(slider.min)) / (Number(slider.max) - Number(slider.min)) || 0;
  slider.style.setProperty("--filled", `calc(8px + ${share} * (100% - 16px))`);
}

export class Transport {
  play = find("play", HTMLButtonElement);
  advance = find("advance", HTMLButtonElement);
  speed = find("speed", HTMLInputElement);
  time = find("time", HTMLInputElement);
  progress = find("progress", HTMLProgressElement);
  paused = false;
  /** @type {{time: number, step: number}[]} */
  recent = [];
  /** When the user last moved a slider. The server's older news must not pull it back. */
  touched = -Infinity;

  /** @param {number} steps asked for */
  constructor(steps) {
    this.steps = steps;
    this.speed.max = String(PACES.length - 1);
    this.play.addEventListener("click", () => control(this.paused ? "resume" : "pause"));
    this.advance.addEventListener("click", () => control("step"));
    const sendPace = latestOnly(() => control(`pace ${PACES[this.speed.valueAsNumber]}`));
    const sendTime = latestOnly(() => control(`seek ${this.time.value}`));
    for (const [slider, send] of /** @type {const} */ ([[this.speed, sendPace], [this.time, sendTime]])) {
      slider.addEventListener("input", () => {
        this.touched = performance.now();
        fill(slider);
        send();
      });
    }
  }

  /** @param {boolean} usable */
  enable(usable) {
    for (const input of [this.play, this.advance, this.speed, this.time]) input.disabled = !usable;
    if (!usable) say(part("rate"), "");
  }

  /** @param {import("./api.js").Status} status */
  update({ step, paused, pace, replay, ended }) {
    const last = replay ? replay[1] : this.steps;
    const now = performance.now();
    this.paused = paused;
    this.play.setAttribute("aria-label", paused || (ended && !replay) ? "Play" : "Pause");
    say(part("step"), number(step));
    say(part("total"), `of ${number(last)}`);
    say(part("pace"), pace ? `${number(pace)}/s` : "full");
    this.speed.setAttribute("aria-valuetext", pace ? `${pace} steps a second` : "full speed");
    this.progress.hidden = Boolean(replay);
    this.progress.value = last ? step / last : 1;
    Object.assign(this.time, { hidden: !replay, min: replay?.[0] ?? 0, max: last });
    if (now - this.touched > 400) {
      this.time.valueAsNumber = step;
      this.speed.valueAsNumber = PACES.findIndex((stop) => !stop || (pace && stop >= pace));
    }
    [this.time, this.speed].forEach(fill);
    this.recent = paused ? [] : [...this.recent.filter((then) => now - then.time < 3000 && then.step <= step), { time: now, step }];
    const [oldest] = this.recent;
    const measured = oldest && now - oldest.time > 500 && step > oldest.step;
    say(part("rate"), measured ? `${brief(1000 * (step - oldest.step) / (now - oldest.time))} steps/s` : "");
  }
}
