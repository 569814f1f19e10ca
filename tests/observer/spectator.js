// For the benchmark: `node spectator.js ARGUMENTS` runs hyla with the page open from the first step. It prints
// the summary, with the number of frames that the page showed.
import { launch, startHyla } from "./visit.js";

const browser = await launch();
const page = await browser.newPage({ viewport: { width: 1440, height: 900 } });
const run = startHyla([...process.argv.slice(2), "--json", "--watch", "--paused"]);
try {
  await page.goto(await run.url);
  await page.waitForSelector("#legend li");
  await page.evaluate(() => {
    globalThis.shown = new Set();
    new MutationObserver(() => globalThis.shown.add(document.getElementById("map").dataset.step))
      .observe(document.getElementById("map"), { attributeFilter: ["data-step"] });
  });
  await page.getByRole("button", { name: "Play" }).click();
  const { output } = await run.done;
  console.log(JSON.stringify({ ...JSON.parse(output), frames: await page.evaluate(() => globalThis.shown.size) }));
} finally {
  run.child.kill();
  await browser.close();
}
