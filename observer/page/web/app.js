// Joins the parts of the page to the server's stream of events.
import { get, rationed } from "./api.js";
import { Charts } from "./charts.js";
import { make, number, part, say } from "./dom.js";
import { followGestures } from "./gestures.js";
import { Inspector } from "./inspector.js";
import { Appearance } from "./legend.js";
import { MapView } from "./map.js";
import { Nodes } from "./nodes.js";
import { Transport } from "./transport.js";

/** @typedef {import("./api.js").Status} Status */

/** The server speaks every second; after this many milliseconds of silence the connection counts as lost. */
const LONGEST_SILENCE = 8000;
/**
 * Milliseconds between pictures, and between drawings of the panels, while a run goes at full speed. Each picture
 * costs the run a frame, and the browser may share its cores.
 */
const PICTURE_GAP = 1000 / 12;
const PANEL_GAP = 1000 / 3;

const root = document.documentElement;
const prefersDark = matchMedia("(prefers-color-scheme: dark)");
root.dataset.theme = prefersDark.matches ? "dark" : "light";

/** @type {import("./api.js").World} */
const world = await (await get("schema")).json();
const { schema } = world;
const appearance = new Appearance(schema, () => map.refresh());
const map = new MapView(world, () => appearance.query(), (drawn) => {
  legend = drawn;
  drawPanels(hurried() ? PANEL_GAP : 0);
});
const inspector = new Inspector(schema, map);
const charts = new Charts(schema.metrics);
const nodes = new Nodes(world.node_colours);
const transport = new Transport(schema.steps);
const events = new EventSource("events");
/** @type {Status | undefined} */
let latest;
/** @type {import("./api.js").Legend | undefined} of the latest picture */
let legend;
let silence = 0;

const hurried = () => Boolean(latest && !latest.paused && !latest.pace && !latest.ended && !latest.replay);
const drawPicture = rationed(() => {
  map.refresh();
  inspector.refresh();
});
const drawPanels = rationed(() => {
  if (legend) appearance.show(legend);
  if (!latest) return;
  showFacts(latest);
  nodes.update(latest);
  appearance.update(latest);
  transport.update(latest);
  transport.enable(map.online && (!latest.ended || Boolean(latest.replay)));
  charts.drawSoon();
});

/** @param {boolean} dark */
function setTheme(dark) {
  root.dataset.theme = dark ? "dark" : "light";
  map.refresh();
  charts.drawSoon();
}

/**
 * @param {string} tone
 * @param {string} word
 * @param {string} explanation
 */
function showState(tone, word, explanation = "") {
  if (part("state").dataset.state !== tone) part("state").dataset.state = tone;
  say(part("state"), word);
  say(part("banner"), explanation);
  part("banner").hidden = !explanation;
}

/** @param {Status} status */
function describeState({ ended, error, paused, replay, sequence, step }) {
  if (replay) {
    const cut = ended === "cut short" && step === replay[1];
    showState(paused ? "paused" : "running", "Replay", cut ? `The recording was cut short here. ${error}` : "");
  } else if (ended === "lost") {
    showState("trouble", "Connection lost", `Step ${number(step)} is the last that came: ${error}.`);
  } else if (ended === "failed") {
    showState("trouble", "Failed", `The run failed: ${error}`);
  } else if (ended) {
    showState("ended", ended === "stopped" ? "Stopped" : ended === "suspended" ? "Suspended" : "Finished");
  } else if (!sequence) {
    showState("starting", "Starting", "Waiting for the first frame\u2026");
  } else {
    showState(paused ? "paused" : "running", paused ? "Paused" : "Running");
  }
}

/** @param {Status} status */
function showFacts({ agents, digest, sequence }) {
  const facts = { strategy: schema.strategy, seed: schema.seed, agents: sequence ? number(agents) : "", digest };
  part("facts").replaceChildren(...Object.entries(facts).filter(([, value]) => value)
    .map(([name, value]) => make("li", "", make("span", "", name), make("strong", "", value))));
}

function goOffline() {
  map.online = false;
  drawPanels(0);
  transport.enable(false);
  if (latest?.ended && !latest.replay) return;
  const kept = latest ? ` This is step ${number(latest.step)}, the last that came.` : "";
  showState("trouble", "Connection lost", `The connection to hyla is lost.${kept}`);
}

/** The server waits a moment for the stream to close, which is how the page keeps the last state. */
async function takeLeave() {
  map.parting = true;
  await Promise.all([map.refresh(), inspector.refresh()]);
  events.close();
  clearTimeout(silence);
  goOffline();
}

/** @param {Status} status */
function take(status) {
  const fresh = status.sequence !== latest?.sequence || !map.online;
  const wasHurried = hurried() && map.online;
  latest = status;
  map.online = true;
  clearTimeout(silence);
  silence = setTimeout(goOffline, LONGEST_SILENCE);
  describeState(status);
  charts.update(status);
  drawPanels(wasHurried && hurried() ? PANEL_GAP : 0);
  if (status.closing && !map.parting) takeLeave();
  else if (fresh) drawPicture(hurried() ? PICTURE_GAP : 0);
}

document.title = `${schema.model} \u00b7 Hyla`;
say(part("model"), schema.model);
say(part("help"), schema.help);
part("help").title = schema.help;
part("theme").addEventListener("click", () => setTheme(root.dataset.theme !== "dark"));
prefersDark.addEventListener("change", () => setTheme(prefersDark.matches));
followGestures(map, inspector);
events.addEventListener("message", ({ data }) => take(JSON.parse(data)));
events.addEventListener("error", goOffline);
