// The page of a new round: uploading releases one by one, and following the run.

import { ask, say } from "./server.js";

const form = document.querySelector("#upload");
const progress = document.querySelector("#progress");

async function upload(file) {
  const line = form.querySelector("ul").appendChild(document.createElement("li"));
  const given = { name: file.name, published: form.published.value, frequency: form.frequency.value };
  const query = new URLSearchParams(Object.entries(given).filter(([, text]) => text));
  say(line, `Reading ${file.name}…`, "loading");
  try {
    const limit = Number(form.dataset.limit);
    if (file.size > limit) throw new Error(`It is over the limit of ${limit / 1e6} MB.`);
    const response = await ask(`/api/releases?${query}`, { method: "PUT", body: file });
    say(line, `${file.name}: ${(await response.json()).remark}`);
  } catch (error) {
    say(line, `${file.name}: ${error.message}`, "problem");
  }
}

async function follow() {
  const [outcome, link, log] = [".outcome", "a", "pre"].map((each) => progress.querySelector(each));
  try {
    const { lines, ending } = await (await ask("/api/runs")).json();
    log.textContent = lines.join("\n");
    if (ending?.error) return say(outcome, ending.error, "problem");
    if (ending) {
      Object.assign(link, { href: `/rounds/${ending.version}/forecast`, hidden: false });
      return say(outcome, `${ending.version} is stored.`);
    }
    say(outcome, lines.at(-1) ?? "Starting…", "loading");
  } catch (error) {
    say(outcome, error.message, "problem");
  }
  setTimeout(follow, 700);
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const buttons = document.querySelectorAll("main button"); // a round must not start on half the files
  for (const button of buttons) button.disabled = true;
  for (const file of [...form.files.files]) await upload(file);
  for (const button of buttons) button.disabled = false;
  form.reset();
});
if (progress) follow();
