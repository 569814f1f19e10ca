// For the benchmark: `node spectator.js ARGUMENTS` runs hyla with the page open from the first step. It prints
// the summary, with the frames that the page showed and the seconds from play to the end. The summary's own
// `seconds` would leave out the time spent on frames.
import { once } from "node:events";
import { launch, startHyla } from "./visit.js";

const browser = await launch();
const page = await browser.newPage({ viewport: { width: 1440, height: 900 } });
const run = startHyla([...process.argv.slice(2), "--json", "--watch", "--paused"]);
try {
  await page.goto(await run.url);
  await page.getByText("Paused").waitFor();
  await page.waitForSelector("#legend li");
  // A browser is busy with its own start for the first seconds.
  await page.waitForTimeout(3000);
  await page.evaluate(() => {
    globalThis.shown = new Set();
    new MutationObserver(() => globalThis.shown.add(document.getElementById("map").dataset.step))
      .observe(document.getElementById("map"), { attributeFilter: ["data-step"] });
  });
  const ended = once(run.child.stdout, "data").then(() => performance.now());
  const began = performance.now();
  await page.evaluate(() => document.getElementById("play").click());
  const { output } = await run.done;
  const frames = await page.evaluate(() => globalThis.shown.size);
  console.log(JSON.stringify({ ...JSON.parse(output), frames, seconds: (await ended - began) / 1000 }));
} finally {
  run.child.kill();
  await browser.close();
}
