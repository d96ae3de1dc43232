// What every page does: it loads its slow part, sends its forms as JSON, and fetches its downloads.

import { drawAll } from "./charts.js";
import { ask, post, say } from "./server.js";

const part = document.querySelector("[data-load]");
const waiting = part?.firstElementChild;
const keyOf = (box) => `kowhai ${document.body.dataset.owner} ${box.dataset.keep}`;
let asked = 0;

async function load() {
  const turn = ++asked;
  part.ariaBusy = true;
  part.replaceChildren(waiting);
  try {
    const html = await (await ask(part.dataset.load + location.search)).text();
    if (turn !== asked) return;
    part.innerHTML = html; // the server has escaped all text
    await drawAll(part);
  } catch (error) {
    if (turn !== asked) return;
    const alert = Object.assign(document.createElement("p"), { className: "alert", role: "alert" });
    const again = Object.assign(document.createElement("button"), {
      textContent: "Try again",
      onclick: load,
    });
    alert.textContent = error.message;
    part.replaceChildren(alert, again);
  }
  part.ariaBusy = false;
}

// A box named "waivers.convergence" goes in the table `waivers`. An empty one is left out.
function contentOf(form) {
  const content = JSON.parse(form.dataset.with ?? "{}");
  for (const [name, text] of new FormData(form)) {
    const [key, within] = name.split(".");
    if (text) content[key] = within ? { ...content[key], [within]: text } : text;
  }
  return content;
}

async function send(form) {
  const [button, outcome] = ["button", ".outcome"].map((each) => form.querySelector(each));
  button.disabled = true;
  say(outcome, `${form.dataset.busy}…`, "loading");
  try {
    const { next, remark } = await post(form.dataset.post, contentOf(form));
    for (const box of form.querySelectorAll("[data-keep]")) localStorage.removeItem(keyOf(box));
    if (remark) alert(remark);
    location.assign(next);
  } catch (error) {
    say(outcome, error.message, "problem");
    button.disabled = false;
  }
}

async function download(link) {
  const outcome = link.closest("section").querySelector(".outcome");
  say(outcome, "Making the file…", "loading");
  try {
    const response = await ask(link.href);
    const name = response.headers.get("content-disposition").split('"')[1];
    const href = URL.createObjectURL(await response.blob());
    Object.assign(document.createElement("a"), { href, download: name }).click();
    say(outcome, `Downloaded ${name}.`);
  } catch (error) {
    say(outcome, error.message, "problem");
  }
}

document.addEventListener("submit", (event) => {
  if (event.target.matches("[data-post], [data-reload]")) event.preventDefault();
  if (event.target.dataset.post) send(event.target);
});
document.querySelector("[data-reload]")?.addEventListener("change", (event) => {
  history.replaceState(null, "", `?${new URLSearchParams(new FormData(event.currentTarget))}`);
  load();
});
document.addEventListener("click", (event) => {
  for (const menu of document.querySelectorAll(".menu[open]")) {
    if (event.target !== menu.firstElementChild) menu.open = false;
  }
  if (!event.target.matches("[data-download]")) return;
  event.preventDefault();
  download(event.target);
});
// Long text is kept in the browser until it is sent.
for (const box of document.querySelectorAll("[data-keep]")) {
  box.value = localStorage.getItem(keyOf(box)) ?? box.value;
  box.addEventListener("input", () => localStorage.setItem(keyOf(box), box.value));
}
if (part) load();
else drawAll(document);
