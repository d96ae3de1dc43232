// The workbench: it keeps the unsaved work, asks what follows from it, and saves it.

import { placeOf, showCards, showReadings } from "./cards.js";
import { Draft } from "./draft.js";
import { showForecast } from "./follows.js";
import { frozenScale, onMove, showHandles } from "./handles.js";
import { ask, post, say } from "./server.js";

const HEADLINE = "judgment";
const BANDS_AFTER = 200; // milliseconds with no change
const find = (selector) => document.querySelector(selector);
const [bench, state, signing, variable] = ["#bench", "#state", "#save", "#variable"].map(find);
const { version, round, lead } = bench.dataset;
const editable = JSON.parse(bench.dataset.editable).map((card) => ({ ...card, from: { ...card.typed } }));
const draft = new Draft(`kowhai ${document.body.dataset.owner} ${round}`);
const query = new URLSearchParams(location.search);
let scenario = query.get("scenario") ?? draft.kept.scenario ?? HEADLINE;
let [turn, isAsking, bandsTimer] = [0, false, 0];

// The path of values for the variable that is dragged: an unsaved one, or else a saved one still in play.
const isOnVariable = ({ kind, typed }) =>
  kind === "path" &&
  typed.variable === variable.value &&
  (typed.scenario || HEADLINE) === scenario &&
  (!typed.models || typed.models === lead || typed.models.includes(`"${lead}"`));
const isDragged = (card) =>
  isOnVariable(card) &&
  !Object.entries(card.typed).some(([box, text]) => text && /^(changes|track)/.test(box));
const hasCard = ({ typed }) =>
  draft.cards.some((card) => card.typed.id === typed.id && card.typed.scenario === typed.scenario);
const draggedPath = () =>
  draft.cards.find(isDragged) ?? editable.find((each) => isDragged(each) && !hasCard(each));

function work() {
  const others = [...variable.options].map((each) => each.value).filter((each) => each !== variable.value);
  const beside = bench.dataset.beside.split(" ").filter((each) => others.includes(each));
  return {
    cards: draft.cards,
    scenario,
    variables: [variable.value, ...new Set([...beside, ...others])].slice(0, 4),
  };
}

function change(edit, box) {
  if (!draft.cards.length) draft.keep({ base: version });
  draft.change(edit, box);
  refresh();
}

function setQuarter(quarter, text) {
  change((cards) => {
    const { shocks = "", timing = "" } = [...cards, ...editable].find(isOnVariable)?.typed ?? {};
    const path = draggedPath() ?? {
      kind: "path",
      typed: { variable: variable.value, scenario, shocks, timing },
    };
    const card = cards.includes(path) ? path : cards[cards.push(structuredClone(path)) - 1];
    card.typed[`values.${quarter}`] = text;
  }, quarter);
}

function add(card) {
  scenario = card.typed.scenario;
  if (!card.typed.id || !hasCard(card)) change((cards) => cards.push(structuredClone(card)));
  else refresh();
  find("#cards").lastElementChild.querySelector("[name], button").focus();
}

// One what-if is asked at a time, and an answer to older work is passed over.
async function refresh() {
  if (draft.cards.length && draft.kept.base !== version) {
    // The work stays on the version that it was begun on, until its author has seen what has changed since.
    draft.keep({ scenario });
    return location.replace(`/rounds/${draft.kept.base}/workbench`);
  }
  turn++;
  draft.mergeWith(editable);
  clearTimeout(bandsTimer);
  showCards(draft.cards);
  draft.keep({ scenario, variable: variable.value });
  find("#undo").disabled = !draft.kept.past.length;
  find("#redo").disabled = !draft.kept.future.length;
  const typed = draggedPath()?.typed ?? {};
  for (const box of find("#strip").querySelectorAll("input"))
    box.value = typed[`values.${box.dataset.quarter}`] ?? "";
  bench.ariaBusy = true;
  if (isAsking) return;
  isAsking = true;
  for (let asked = 0; asked !== turn; ) {
    asked = turn;
    const answer = await whatIf("");
    if (answer?.followed && asked === turn) bandsTimer = setTimeout(() => whatIf("?bands=true"), BANDS_AFTER);
  }
  isAsking = false;
}

async function whatIf(bands) {
  const asked = turn;
  try {
    const answer = await post(`/api/rounds/${version}/what-if${bands}`, work());
    // While a point is dragged, the latest answer is worth drawing though the pointer has moved on.
    if (asked === turn || (!bands && frozenScale())) await show(answer, bands, asked === turn);
    return answer;
  } catch (error) {
    say(state, error.message, "problem");
    bench.ariaBusy = false;
  }
}

async function show(answer, bands, isCurrent) {
  if (isCurrent) scenario = answer.scenario;
  const names = [...new Set([...answer.scenarios, scenario])];
  const label = (name) => (name === HEADLINE ? "The round's forecast" : name);
  if (names.join() !== [...find("#scenario").options].map((each) => each.value).join()) {
    find("#scenario").replaceChildren(...names.map((name) => new Option(label(name), name)));
  }
  find("#scenario").value = scenario;
  if (isCurrent) showReadings(answer.cards);
  const drawn = showForecast(answer);
  showPath(answer);
  const refused = "Your changes cannot be met, so the charts show only the saved forecast.";
  if (answer.followed)
    say(state, bands ? "The forecast and its bands follow from your changes." : "Simulating the bands…");
  else say(state, `${refused} ${answer.refusal || "The cause is beside the judgment."}`, "problem");
  if (answer.followed && bands && !draft.cards.length) say(state, "You have no unsaved changes.");
  if (answer.latest !== version) await showSince(answer.latest);
  await drawn;
  if (isCurrent) bench.ariaBusy = answer.followed && !bands;
}

function showPath({ periods, central, plots, cards }) {
  const typed = draggedPath()?.typed ?? {};
  const problems = cards[draft.cards.findIndex(isDragged)];
  const points = periods.map((quarter, place) => {
    const [text, value] = [typed[`values.${quarter}`], central[plots[0].variable][place] ?? 0];
    const box = find("#strip").querySelectorAll("input")[place];
    box.placeholder = value.toFixed(Math.abs(value) < 1000 ? 2 : 0);
    box.ariaInvalid = Boolean(problems?.problems[`values.${quarter}`]);
    return {
      quarter,
      value: text && Number.isFinite(Number(text)) ? Number(text) : value,
      set: Boolean(text),
    };
  });
  find("#strip-problem").textContent = problems?.waiting
    ? ""
    : Object.values(problems?.problems ?? {}).join(" ");
  showHandles(points, plots[0].layout, plots[0].title);
}

async function showSince(latest) {
  const notice = find("#since");
  if (notice.dataset.latest === latest) return;
  notice.firstElementChild.innerHTML = (await (await ask(`/api/rounds/${version}/since`)).json()).html;
  notice.dataset.latest = latest;
  notice.hidden = false;
}

async function save() {
  const [button, outcome] = [signing.querySelector("button"), signing.querySelector(".outcome")];
  const empty = signing.querySelector(":invalid");
  if (empty) return say(outcome, `Give the ${empty.name} first.`, "problem") ?? empty.focus();
  bench.inert = button.disabled = true; // what is typed meanwhile would be neither saved nor kept
  say(outcome, "Saving…", "loading");
  try {
    const signature = Object.fromEntries(new FormData(signing));
    const { saved, changed } = await post(`/api/rounds/${version}/save`, { ...work(), ...signature });
    if (!changed) throw new Error("These changes are in the saved version already.");
    draft.keep({ cards: [], past: [], future: [], signature: { author: signature.author } });
    return location.assign(`/rounds/${saved}/workbench`);
  } catch ({ message, answer = {} }) {
    bench.inert = button.disabled = false;
    if (answer.cards) showReadings(answer.cards);
    if (answer.latest) await showSince(answer.latest).then(() => find("#move").focus());
    const where = answer.latest
      ? "A newer version was saved meanwhile."
      : "The cause is beside the judgment.";
    say(outcome, `Nothing was saved. ${message || where}`, "problem");
  }
}

const ACTIONS = {
  add: (kind) => add({ kind, typed: { ...JSON.parse(bench.dataset.starters)[kind], scenario } }),
  edit: (place) => add(editable[place]),
  withdraw(place) {
    const { id, scenario } = editable[place].typed;
    change((cards) => {
      const changed = cards.findIndex((card) => card.typed.id === id && card.typed.scenario === scenario);
      cards.splice(changed < 0 ? cards.length : changed, 1, { kind: "withdraw", typed: { id, scenario } });
    });
  },
  remove: (_, button) => change((cards) => cards.splice(placeOf(button), 1)),
};

bench.addEventListener("click", ({ target }) => {
  for (const [name, act] of Object.entries(ACTIONS))
    if (name in target.dataset) act(target.dataset[name], target);
});
find("#cards").addEventListener("input", ({ target: box }) => {
  const text = box.type === "checkbox" && !box.checked ? "" : box.value;
  change((cards) => Object.assign(cards[placeOf(box)].typed, { [box.name]: text }), box);
});
find("#strip").addEventListener("input", ({ target: box }) => setQuarter(box.dataset.quarter, box.value));
onMove(setQuarter, () => refresh(draft.endStep()));
find("#undo").addEventListener("click", () => refresh(draft.undo()));
find("#redo").addEventListener("click", () => refresh(draft.redo()));
document.addEventListener("keydown", (event) => {
  if (!(event.ctrlKey || event.metaKey) || event.key.toLowerCase() !== "z" || event.target.closest("form"))
    return;
  event.preventDefault();
  find(event.shiftKey ? "#redo" : "#undo").click();
});
variable.addEventListener("change", refresh);
find("#scenario").addEventListener("change", ({ target }) => {
  scenario = target.value;
  refresh();
});
find("#name-scenario").addEventListener("submit", async (event) => {
  event.preventDefault();
  const name = new FormData(event.target).get("name").trim().replaceAll(" ", "-");
  try {
    ({ scenario } = await post(`/api/rounds/${version}/what-if`, { scenario: name }));
    refresh(event.target.reset());
  } catch (error) {
    say(state, error.message, "problem");
  }
});
signing.addEventListener("input", () => draft.keep({ signature: Object.fromEntries(new FormData(signing)) }));
signing.addEventListener("submit", (event) => save(event.preventDefault()));
find("#move").addEventListener("click", () => {
  draft.keep({ base: find("#since").dataset.latest });
  location.assign(`/rounds/${draft.kept.base}/workbench`);
});
window.addEventListener("storage", ({ newValue, oldValue }) => {
  const [now, before] = [newValue, oldValue].map((text) => {
    const { cards, base } = JSON.parse(text) ?? {};
    return JSON.stringify([cards, base]);
  });
  if (now !== before) refresh(draft.read()); // another tab has changed the work
});

for (const [name, text] of Object.entries(draft.kept.signature))
  if (!signing[name].readOnly) signing[name].value = text;
if ([...variable.options].some((each) => each.value === draft.kept.variable))
  variable.value = draft.kept.variable;
history.replaceState(null, "", location.pathname);
if (!bench.dataset.versions.split(" ").includes(draft.kept.base)) draft.keep({ base: version });
if (find(`#card-${CSS.escape(query.get("add"))}`)) ACTIONS.add(query.get("add"));
else refresh();
