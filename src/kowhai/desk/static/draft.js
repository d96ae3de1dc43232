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

  // A card that changes a saved judgment holds what that was, `from`. If a colleague has since changed it
  // too, the card takes their text in each box that its own author has left alone.
  mergeWith(saved) {
    for (const card of this.cards.filter((each) => each.from)) {
      const now = saved.find(
        ({ typed }) => typed.id === card.from.id && typed.scenario === card.from.scenario,
      );
      if (now?.kind !== card.kind) continue;
      const mine = Object.entries(card.typed).filter(([box, text]) => text !== (card.from[box] ?? ""));
      if (JSON.stringify(now.typed) === JSON.stringify(card.from)) continue;
      Object.assign(card, {
        typed: { ...now.typed, ...Object.fromEntries(mine), replaces: "" },
        from: now.typed,
      });
    }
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
