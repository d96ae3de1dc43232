// The forms of unsaved judgments, and what the server says of each.

const list = document.querySelector("#cards");

export function placeOf(element) {
  return [...list.children].indexOf(element.closest(".card"));
}

// Makes the forms show the cards. One that is there already keeps its focus.
export function showCards(cards) {
  cards.forEach(({ kind, typed }, place) => {
    if (list.children[place]?.dataset.kind !== kind) {
      const form = document.querySelector(`#card-${kind}`).content.firstElementChild.cloneNode(true);
      form.dataset.kind = kind;
      if (list.children[place]) list.children[place].replaceWith(form);
      else list.append(form);
    }
    for (const box of list.children[place].querySelectorAll("[name]")) fill(box, typed[box.name] ?? "");
  });
  while (list.children[cards.length]) list.lastElementChild.remove();
}

export function showReadings(readings) {
  readings.forEach(({ says, problems, waiting, leave_of }, place) => {
    const form = list.children[place];
    form.querySelector(".says").textContent = waiting ? "Fill it in to see what follows." : says;
    for (const line of form.querySelectorAll(".problem")) line.textContent = "";
    for (const box of form.querySelectorAll("[name]")) box.ariaInvalid = null;
    for (const [name, message] of waiting ? [] : Object.entries(problems)) mark(form, name, message);
    if (leave_of) offerLeave(form.querySelector("[name=replaces]"), leave_of);
  });
}

function fill(box, text) {
  if (box.name === "replaces" && text) offerLeave(box, text);
  if (box.tagName === "SELECT" && ![...box.options].some((each) => each.value === text)) {
    box.add(new Option(text, text));
  }
  if (box.type === "checkbox") box.checked = Boolean(text);
  else if (box.value !== text) box.value = text;
}

function mark(form, name, message) {
  const fields = [...form.querySelectorAll(".field")];
  const field = fields.find((each) => each.dataset.field === name.split(".")[0]) ?? fields.at(-1);
  field.querySelector(".problem").append(`${message} `);
  for (const box of field.querySelectorAll("[name]")) if (box.name === name) box.ariaInvalid = true;
  field.closest("details")?.setAttribute("open", "");
}

function offerLeave(box, author) {
  box.value = author;
  box.parentElement.hidden = false;
  box.nextElementSibling.textContent = `I mean to change the work of ${author}`;
}
