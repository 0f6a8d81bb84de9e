// Draws the chosen view, and again after every change.

const KINDS = { slices: { text: "slices", make: slicesView }, scatter: { text: "scatter plots", make: scatterView } };
const views = JSON.parse(byId("data").textContent).map((view) => ({ ...KINDS[view.kind], ...view }));
const section = document.getElementById("explore"),
  controls = new Controls(refresh);
let isStale = false,
  isDrawing = false;

async function update() {
  const view = controls.select("view", "View", views);
  const { output } = controls.select(
    "output",
    "Output",
    view.outputs.map((entry) => ({ text: entry.name, output: entry })),
  );
  const cube = await cubeOf(output),
    shown = await view.make(view, cube, controls);
  controls.show();
  // These hold for the CSV as much as for the picture.
  const limits = [...view.notes, ...cube.notes, shown.selection].filter(Boolean);
  const over = cube.over ? ` Statistics are over ${cube.over}.` : "";
  byId("meaning").textContent =
    (cube.meaning === cube.name ? "" : `${cube.name}: ${cube.meaning}`.replace(/\.?$/, ".")) + over;
  byId("notes").replaceChildren(...limits.map((text) => element("b", {}, `${text} `)), shown.notes.join(" "));
  byId("plot").setAttribute("aria-label", shown.description);
  byId("download").onclick = () => download(shown.table, limits, cube.name);
  const showValues = () => {
    if (byId("values").open) showTable(shown.table);
  };
  byId("values").ontoggle = showValues;
  showValues();
  await draw(shown);
}

// Changes that come while one is drawn are drawn together.
async function refresh() {
  isStale = true;
  if (isDrawing) return;
  isDrawing = true;
  section.setAttribute("aria-busy", "true");
  try {
    while (isStale) {
      isStale = false;
      await new Promise((resume) => setTimeout(resume));
      await update();
    }
  } catch (error) {
    controls.show();
    Plotly.purge(byId("plot")); // the last picture would pass for this one
    byId("download").onclick = null;
    byId("notes").textContent = `This could not be drawn (${error}).`;
    throw error;
  } finally {
    isDrawing = false;
    section.setAttribute("aria-busy", "false");
  }
}

let lastWidth = 0;
byId("body").hidden = false;
byId("waiting").remove();
refresh();
new ResizeObserver(() => {
  const width = section.clientWidth; // none while the page is printed
  if (width && lastWidth && width !== lastWidth) refresh();
  lastWidth = width || lastWidth;
}).observe(section);
