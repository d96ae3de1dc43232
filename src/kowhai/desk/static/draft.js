// Unsaved work, which the browser keeps through a reload, with the steps that undo it.

const MOST_STEPS = 100;

export class Draft {
  #key;
  #lastBox = null;

  constructor(key) {
    this.#key = key;
    this.read();
  }

  read() {
    const kept = JSON.parse(localStorage.getItem(this.#key));
    this.kept = { cards: [], past: [], future: [], signature: {}, ...kept };
  }

  get cards() {
    return this.kept.cards;
  }

  // Changes to one box, one after another, are undone together.
  change(edit, box = null) {
    if (box === null || box !== this.#lastBox) {
      this.kept.past = [...this.kept.past.slice(-MOST_STEPS), structuredClone(this.cards)];
    }
    this.#lastBox = box;
    edit(this.cards);
    this.keep({ future: [] });
  }

  endStep() {
    this.#lastBox = null;
  }

  undo() {
    this.#step(this.kept.past, this.kept.future);
  }

  redo() {
    this.#step(this.kept.future, this.kept.past);
  }

  keep(changes) {
    localStorage.setItem(this.#key, JSON.stringify(Object.assign(this.kept, changes)));
  }

  #step(from, to) {
    if (!from.length) return;
    this.endStep();
    to.push(this.cards);
    this.keep({ cards: from.pop() });
  }
}
