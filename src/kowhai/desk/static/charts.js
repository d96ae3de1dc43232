// Drawing the plots that the server describes. Plotly is loaded only by pages that have one.

export const MARGIN = { l: 64, r: 10, t: 8, b: 28 };
const LAYOUT = {
  margin: MARGIN,
  font: { family: "system-ui, sans-serif", size: 13, color: "#444" },
  showlegend: false,
  legend: { orientation: "h", y: 1, yanchor: "bottom" },
  barmode: "relative",
  hovermode: "x unified",
  hoverlabel: { namelength: -1 },
  dragmode: false,
};
const ACROSS = { showgrid: false, showline: true, linecolor: "#888", ticks: "outside", tickangle: 0 };
const UP = { gridcolor: "#E6E6E6", zerolinecolor: "#888", exponentformat: "none" };
let loading;

function plotly() {
  loading ??= new Promise((onload, onerror) => {
    const script = Object.assign(document.createElement("script"), { src: "/borrowed/plotly.js" });
    document.head.append(Object.assign(script, { onload, onerror }));
  });
  return loading;
}

export async function draw(element, { data, layout }) {
  await plotly();
  const axes = { xaxis: { ...ACROSS, ...layout.xaxis }, yaxis: { ...UP, ...layout.yaxis } };
  const config = { displayModeBar: false, responsive: true };
  await window.Plotly.react(element, data, structuredClone({ ...LAYOUT, ...layout, ...axes }), config);
}

export function drawAll(parent) {
  const elements = [...parent.querySelectorAll("[data-plot]")];
  return Promise.all(elements.map((element) => draw(element, JSON.parse(element.dataset.plot))));
}
