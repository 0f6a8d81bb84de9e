// What both views ask of plotly.

// As in style.py.
const COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#F0E442"];
const GRADED = [
  "#440154",
  "#482374",
  "#404387",
  "#345e8d",
  "#29788e",
  "#20908c",
  "#22a784",
  "#44be70",
  "#79d151",
  "#bdde26",
];
const CONFIG = {
  displaylogo: false,
  modeBarButtons: [["toImage"]], // named in full, since plotly's own set may send a figure to its website
  toImageButtonOptions: { format: "svg", filename: "explorer" },
  showTips: false,
};

// Plotly reads tags and entities in every label.
function literal(text, most = 60) {
  const short = text.length > most ? `${text.slice(0, most / 2)}…${text.slice(1 - most / 2)}` : text;
  return short.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

function plainAxis(label, type = "linear") {
  return {
    title: { text: literal(label), standoff: 8 },
    type,
    automargin: true,
    zeroline: false,
    showline: true,
    linecolor: "#666",
    gridcolor: "#ebebeb",
    ticks: "outside",
    ticklen: 4,
    exponentformat: "e",
    minexponent: 6,
    ...(type === "log" && { tickformat: "~g", minorloglabels: "complete" }),
  };
}

// Names stand at 0, 1, 2 and so on, so that plotly takes none for a number or a date.
function namedTicks(names, most, letters = 24) {
  const step = Math.ceil(names.length / most),
    tickvals = range(names.length).filter((i) => i % step === 0);
  return { tickvals, ticktext: tickvals.map((i) => literal(names[i], letters)) };
}

function namedAxis(label, names, most = 30, letters = 24) {
  return {
    ...plainAxis(label),
    ...namedTicks(names, most, letters),
    showgrid: false,
    range: [-0.5, names.length - 0.5],
  };
}

// The least and greatest that can be drawn, as logarithms on a log scale.
function extent(arrays, log, margin = 0) {
  let low = Infinity,
    high = -Infinity;
  for (const values of arrays) {
    for (let i = 0; i < values.length; i++) {
      if (!canDraw(values[i], log)) continue;
      low = Math.min(low, values[i]);
      high = Math.max(high, values[i]);
    }
  }
  if (low > high) return undefined;
  if (log) [low, high] = [Math.log10(low), Math.log10(high)];
  const room = margin * (high - low || Math.abs(low) || 1);
  return [low - room, high + room];
}

function colourBar(label, log) {
  return {
    title: { text: literal((log ? "log₁₀ of " : "") + label, 50), side: "right" },
    thickness: 12,
    exponentformat: "e",
  };
}

function draw({ traces, layout, hover, select }) {
  const plot = byId("plot"),
    tip = byId("tip"),
    isNew = !plot.on;
  plot.handlers = { hover, select };
  tip.hidden = true;
  const drawn = Plotly.react(
    plot,
    traces.map((trace) => ({ hoverinfo: "none", showlegend: false, ...trace })),
    {
      font: { family: getComputedStyle(plot).fontFamily, size: 12, color: "#1c2329" },
      margin: { l: 60, r: 15, t: 25, b: 50 },
      hovermode: "closest",
      width: plot.clientWidth,
      height: 440,
      ...layout,
    },
    CONFIG,
  );
  if (isNew) {
    plot.on("plotly_hover", ({ points, event }) => showTip(plot.handlers.hover(points[0]), event));
    plot.on("plotly_unhover", () => (tip.hidden = true));
    plot.on("plotly_selected", (selected) => selected?.range && plot.handlers.select?.(selected.range));
  }
  return drawn;
}

// Our own, as plotly's would need the text of every point in advance.
function showTip(pairs, { clientX, clientY }) {
  const tip = byId("tip"),
    { clientWidth, clientHeight } = document.documentElement;
  tip.replaceChildren(...pairs.flatMap(([name, value]) => [element("dt", {}, name), element("dd", {}, value)]));
  tip.hidden = false;
  const fitsRight = clientX + 16 + tip.offsetWidth < clientWidth;
  tip.style.left = `${Math.max(0, fitsRight ? clientX + 16 : clientX - 16 - tip.offsetWidth)}px`;
  tip.style.top = `${Math.max(0, Math.min(clientY + 12, clientHeight - tip.offsetHeight))}px`;
}
