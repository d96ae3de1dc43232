// Showing what follows from the unsaved work: its charts, its shocks and its table.

import { draw } from "./charts.js";
import { frozenScale } from "./handles.js";

const figures = document.querySelectorAll("#dragged, #others figure");
const shocks = document.querySelector("#shocks");

export function showForecast({ plots, shocks: needed, html }) {
  plots[0].layout.yaxis.range = frozenScale() ?? plots[0].layout.yaxis.range;
  for (const [name, text] of Object.entries(html)) document.getElementById(name).innerHTML = text;
  shocks.hidden = !needed;
  const drawn = plots.map((plot, place) => {
    const [title, unit] = ["b", "span"].map((tag) => document.createElement(tag));
    title.textContent = plot.title;
    unit.textContent = plot.unit;
    figures[place].querySelector("figcaption").replaceChildren(title, " ", unit);
    return draw(figures[place].querySelector(".plot"), plot);
  });
  return Promise.all([...drawn, needed && draw(shocks.querySelector(".plot"), needed)]);
}
