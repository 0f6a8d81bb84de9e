// An output along one axis, with a second as colours or as the rows of a heat map, and the rest held by sliders.

const MOST_LINES = 10;
const MOST_MARKERS = 50;

// Axes of a lower rank are drawn first: an output's series, the sweep's scales, categories, and then quantiles.
function rank({ axis }) {
  if (axis.quantiles) return 3;
  if (axis.type === "category" || axis.names.length < 3) return 2;
  return axis.ofOutput ? 0 : 1;
}

// Returns the x axis, and the axis shown by colour if there is one. Within a rank, long axes come before short.
function chooseAxes(cube, controls) {
  const options = cube.axes.map((axis) => ({ text: axis.name, axis }));
  const size = ({ axis }) => axis.names.length;
  const ranked = [...options].sort((a, b) => rank(a) - rank(b) || size(b) - size(a));
  const x = controls.select("x", "x axis", options, ranked[0]),
    none = { text: "(none)" };
  const others = ranked.filter((option) => option !== x);
  const usual = others.find((option) => size(option) <= MOST_LINES) ?? others[0];
  const colour = controls.select("colour", "Colour", [none, ...options.filter((option) => option !== x)], usual);
  return [x.axis, colour.axis];
}

function slicesView(view, cube, controls) {
  const [x, colour] = chooseAxes(cube, controls),
    isMap = colour?.names.length > MOST_LINES;
  const statistic = controls.select("statistic", "Statistic", statisticsOf(cube, !isMap));
  const held = cube.axes.filter((axis) => axis !== x && axis !== colour);
  const first = held.reduce((sum, axis) => sum + controls.slider(axis) * axis.stride, 0);
  const lines = range(colour?.names.length ?? 1).map((line) =>
    x.names.map((_, i) => first + line * (colour?.stride ?? 0) + i * x.stride),
  );
  const mayBeLog = !isMap && x.type === "number" && x.places[0] > 0 && x.places.at(-1) > 3 * x.places[0];
  const logX = mayBeLog && controls.checkbox(`log x ${x.name}`, "Log x axis", x.log);
  const log = controls.checkbox(`log ${cube.name}`, "Log scale of the output", cube.log && !isCount(statistic.centre));
  const isFixed = held.length > 0 && controls.checkbox("fixed", "One scale for all slices", false);
  const slice = { cube, x, colour, lines, statistic, log, logX, isFixed, values: cube.arrays[statistic.centre] };
  const parameters = cube.axes.flatMap((axis) =>
    axisColumns(axis, (cell) => Math.floor(cell / axis.stride) % axis.names.length),
  );
  const cells = lines.flat(),
    { notes, cellAt, ...picture } = isMap ? heatMap(slice) : curves(slice);
  return {
    ...picture,
    hover: (point) => [
      ...parameters.map((parameter) => [parameter.label, parameter.name(cellAt(point))]),
      ...valuesAt(cube, cellAt(point)),
    ],
    description: `${labelOf(cube, statistic.centre)} against ${x.label}`,
    notes: [...omissions(cube, cells, slice.values, log), ...notes],
    table: { columns: columnsOf(parameters, cube, (cell) => cell), rows: cells },
  };
}

function heatMap({ cube, x, colour, lines, statistic, log, isFixed, values }) {
  const height = (value) => {
    if (!canDraw(value, log)) return null;
    return log ? Math.log10(value) : value;
  };
  const [zmin, zmax] = (isFixed && extent([values], log)) || [];
  const z = lines.map((cells) => cells.map((cell) => height(values[cell])));
  return {
    traces: [
      {
        type: "heatmap",
        z,
        zmin,
        zmax,
        colorscale: "Viridis",
        colorbar: colourBar(labelOf(cube, statistic.centre), log),
      },
    ],
    layout: {
      xaxis: namedAxis(x.label, x.names, x.type === "category" ? 30 : 8),
      yaxis: namedAxis(colour.label, colour.names, colour.type === "category" ? 22 : 10),
      plot_bgcolor: "#e0e0e0",
    },
    cellAt: (point) => lines[point.y][point.x],
    notes: [
      `With more than ${MOST_LINES} values of ${colour.name}, colour shows the output. ` +
        "Cells are of one size, whatever the spacing of the values.",
    ],
  };
}

function curves({ cube, x, colour, lines, statistic, log, logX, isFixed, values }) {
  const isJoined = x.type !== "category",
    isMarked = !isJoined || x.names.length <= MOST_MARKERS;
  const isGraded = lines.length > COLOURS.length || (lines.length > 4 && colour.type !== "category");
  const hasSpread = statistic.error ?? statistic.low,
    traces = [];
  let lacking = 0;
  lines.forEach((cells, line) => {
    const color = isGraded ? GRADED[Math.round((line * (GRADED.length - 1)) / (lines.length - 1))] : COLOURS[line];
    const places = x.places ?? cells.map((_, i) => i + (0.6 * (line - (lines.length - 1) / 2)) / lines.length);
    const y = cells.map((cell) => (canDraw(values[cell], log) ? values[cell] : null));
    const common = { type: "scatter", legendgroup: String(line) };
    if (hasSpread) {
      const limits = cells.map((cell, i) => {
        const ends = limitsAt(cube, statistic, cell),
          isWhole = ends.every((end) => canDraw(end, log));
        if (y[i] !== null && !isWhole) lacking++;
        return y[i] !== null && isWhole ? ends : null;
      });
      const shape =
        isJoined && !(isMarked && statistic.error) ? band(places, limits, color) : bars(places, limits, color);
      traces.push({ ...common, mode: "lines", hoverinfo: "skip", ...shape });
    }
    // A line shows neither a point between two gaps, nor one that lacks some of its runs.
    const isLonely = (i) => (y[i - 1] ?? null) === null && (y[i + 1] ?? null) === null;
    const marked = range(y.length).filter(
      (i) => y[i] !== null && (isMarked || isLonely(i) || lacksRuns(cube, cells[i])),
    );
    const fills = marked.map((i) => (lacksRuns(cube, cells[i]) ? "white" : color));
    const named = { ...common, name: colour ? literal(colour.names[line], 30) : "", showlegend: Boolean(colour) };
    if (isJoined) traces.push({ ...named, mode: "lines", x: places, y, customdata: cells, line: { color } });
    traces.push({
      ...(isJoined ? common : named),
      mode: "markers",
      x: marked.map((i) => places[i]),
      y: marked.map((i) => y[i]),
      customdata: marked.map((i) => cells[i]),
      marker: { size: isMarked ? 7 : 4, color: fills, line: { color, width: 1.3 } },
    });
  });
  const reach = [statistic.centre, statistic.low, statistic.high].filter(Boolean).map((name) => cube.arrays[name]);
  const isNarrow = byId("plot").clientWidth < 600;
  const notes = [];
  if (lines.flat().some((cell) => canDraw(values[cell], log) && lacksRuns(cube, cell))) {
    notes.push("Those have open markers.");
  }
  if (lacking) {
    notes.push(`No spread is drawn at ${counted(lacking)} of the points, where it is unknown or beyond the scale.`);
  }
  return {
    traces,
    layout: {
      xaxis: horizontalAxis(x, logX),
      yaxis: {
        ...plainAxis(labelOf(cube, statistic.centre), log ? "log" : "linear"),
        range: isFixed ? extent(reach, log, 0.05) : undefined,
      },
      legend: {
        title: { text: literal(colour?.label ?? "", 30) },
        tracegroupgap: 0,
        ...(isNarrow && { orientation: "h", y: 1.02, yanchor: "bottom" }),
      },
    },
    cellAt: (point) => point.customdata,
    notes,
  };
}

function horizontalAxis(x, log) {
  if (x.type === "category") return namedAxis(x.label, x.names);
  if (x.type === "date") return plainAxis(x.label, "date");
  return plainAxis(x.label, log ? "log" : "linear");
}

function bars(places, limits, color) {
  const known = range(places.length).filter((i) => limits[i]);
  return {
    x: known.flatMap((i) => [places[i], places[i], null]),
    y: known.flatMap((i) => [...limits[i], null]),
    line: { color, width: 1.3 },
  };
}

// One outline for each unbroken stretch.
function band(places, limits, color) {
  const corners = [];
  for (let start = 0, end = 0; start < places.length; start = ++end) {
    while (limits[end]) end++;
    const stretch = range(end - start).map((i) => start + i);
    for (const [side, order] of [
      [0, stretch],
      [1, [...stretch].reverse()],
    ]) {
      for (const i of order) corners.push([places[i], limits[i][side]]);
    }
    if (stretch.length) corners.push([null, null]);
  }
  const [x, y] = [0, 1].map((i) => corners.map((corner) => corner[i]));
  return { x, y, fill: "toself", fillcolor: `${color}26`, line: { color: `${color}40`, width: 0.7 } };
}
