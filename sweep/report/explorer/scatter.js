// Linked scatter plots. A column holds a number for each point, and has `names` if those numbers stand for text.

const MOST_PANELS = 12;
const MOST_DOTS = 4000; // in all the panels together: each is an element of the page

const nameAt = (column, row) => column.names?.[column.values[row]] ?? rounded(column.values[row]);

async function pointsOf(view) {
  const { columns, arrays, size } = await unpack(view.points),
    order = range(size);
  // A fixed shuffle, since the first points of a design are no fair part of it.
  for (let i = size - 1, state = 1; i > 0; i--) {
    state = (state * 48271) % 2147483647;
    const other = state % (i + 1);
    [order[i], order[other]] = [order[other], order[i]];
  }
  return {
    size,
    order,
    brushes: [],
    columns: columns.map((column, i) => ({ ...column, text: column.name, values: arrays[i] })),
  };
}

function inPages(columns, what) {
  return range(Math.ceil(columns.length / MOST_PANELS)).map((page) => {
    const first = page * MOST_PANELS,
      onPage = columns.slice(first, first + MOST_PANELS);
    return {
      text: columns.length > MOST_PANELS ? `${what} ${first + 1} to ${first + onPage.length}` : what,
      columns: onPage,
    };
  });
}

async function scatterView(view, cube, controls) {
  const points = await (view.unpacked ??= pointsOf(view)),
    parameters = points.columns.filter((column) => column.varies);
  const at = new Map(cube.axes.map((axis) => [axis.name, controls.slider(axis)]));
  const firstCell = (source) => source.axes.reduce((sum, axis) => sum + at.get(axis.name) * axis.stride, 0);
  // Another output can stand beside this one if the sliders give it a place too.
  const fits = ([name, size]) => cube.axes.some((axis) => axis.name === name && axis.names.length === size);
  const others = view.outputs.filter((other) => other.name !== cube.name && other.sizes.every(fits));
  const page = controls.select("against", "x axes", [
    ...inPages(parameters, "parameters"),
    ...inPages(others, "other outputs"),
  ]);
  const { centre } = controls.select("statistic", "Statistic", statisticsOf(cube, false));
  const columnOf = (source) => {
    const shown = source.arrays[centre] ? centre : Object.keys(source.arrays)[0];
    const setting = source.axes.map((axis) => ` at ${axis.name} = ${axis.names[at.get(axis.name)]}`).join(",");
    const values = source.arrays[shown].subarray(firstCell(source), firstCell(source) + points.size);
    return {
      text: source.name,
      label: labelOf(source, shown),
      setting,
      values,
      log: source.log && values.every((value) => !(value <= 0)),
    };
  };
  const output = columnOf(cube);
  const y = controls.select("y", "y axis", [{ ...output, text: "(the output)" }, ...parameters]),
    isOutput = y.values === output.values;
  const colours = [{ text: "(none)" }, { ...output, text: "(the output)" }, ...parameters];
  const colour = controls.select("dots", "Colour", colours, colours[isOutput ? 0 : 1]);
  const across = await Promise.all(
    page.columns.map(async (column) => (column.data ? columnOf(await cubeOf(column)) : column)),
  );
  const panels = across.length > 1 ? across.filter((column) => column !== y) : across;
  const vertical = {
    ...y,
    log: isOutput ? controls.checkbox(`log ${cube.name}`, "Log scale of the output", y.log) : y.log,
  };
  const brush = (brushes) => {
    points.brushes = brushes;
    controls.changed();
  };
  brushControls(controls, [output, ...new Set([...parameters, ...across])], points.brushes, brush);

  const isBrushed = (row) =>
    points.brushes.every(({ column, low, high }) => column.values[row] >= low && column.values[row] <= high);
  const rows = range(points.size).filter(isBrushed),
    most = Math.floor(MOST_DOTS / panels.length);
  const visible = points.order.filter((row) => canDraw(vertical.values[row], vertical.log));
  const inside = visible.filter(isBrushed),
    outside = visible.filter((row) => !isBrushed(row));
  const bright = inside.slice(0, Math.max(most / 2, most - outside.length)),
    grey = outside.slice(0, most - bright.length);
  const first = firstCell(cube),
    drawn = bright.length + grey.length;
  const columns = [
    ...points.columns.map((column) => ({
      ...column,
      name: (row) => nameAt(column, row),
      cell: (row) => column.cells?.[column.values[row]] ?? exactly(column.values[row]),
    })),
    ...cube.axes.flatMap((axis) => axisColumns(axis, () => at.get(axis.name))),
  ];
  const gaps = [...new Set([...panels, vertical, colour])]
    .filter((column) => column.values && column.values !== output.values)
    .map((column) => [column.label, column.values.reduce((sum, value) => sum + !canDraw(value, column.log), 0)])
    .filter(([, count]) => count);
  const limits = points.brushes.map(brushInWords);
  const cells = range(points.size).map((row) => first + row);
  const notes = omissions(cube, cells, cube.arrays[centre], isOutput && vertical.log);
  for (const [label, count] of gaps) notes.push(`${counted(count)} of the points have no finite ${label}.`);
  if (drawn < visible.length) {
    const where = limits.length ? " within the brush and outside it" : "";
    notes.push(
      `A panel draws ${counted(drawn)} of ${counted(visible.length)} points, at random${where}. ` +
        "The brush and the CSV take in all that the page holds.",
    );
  }
  if (!limits.length) notes.push("Drag a box over a panel to find its points in the others.");
  return {
    ...dots(panels, vertical, colour, bright, grey),
    hover: ({ customdata: row }) => [
      ...columns.slice(0, 16).map((column) => [column.label, column.name(row)]),
      ...valuesAt(cube, first + row),
    ],
    select: (ranges) =>
      brush(
        Object.entries(ranges).map(([axis, ends]) => ({
          column: axis[0] === "y" ? y : panels[(axis.slice(1) || 1) - 1],
          low: Math.min(...ends),
          high: Math.max(...ends),
        })),
      ),
    description: `${y.label} against ${panels.map((panel) => panel.label).join(", ")}`,
    selection: limits.length
      ? `Brushed: ${counted(rows.length)} of ${counted(points.size)} points, with ${limits.join(", and ")}.`
      : "",
    notes,
    table: { columns: columnsOf(columns, cube, (row) => first + row), rows },
  };
}

function brushInWords({ column, low, high }) {
  const within = column.names
    ? `is ${column.names.filter((_, i) => i >= low && i <= high).join(" or ") || "none"}`
    : `from ${rounded(low)} to ${rounded(high)}`;
  return `${column.label}${column.setting ?? ""} ${within}`;
}

// Adds controls that set the brush from the keyboard, as dragging a box does.
function brushControls(controls, columns, brushes, brush) {
  const column = controls.select("brush", "Brush", columns, columns[0], "brush");
  let limits;
  if (column.names) {
    const { i } = controls.select(
      "level",
      "is",
      column.names.slice(0, 1000).map((text, i) => ({ text, i })),
      undefined,
      "brush",
    );
    limits = () => ({ low: i, high: i });
  } else {
    const from = controls.number("from", "from", "brush"),
      to = controls.number("to", "to", "brush");
    limits = () => ({ low: Number.isNaN(from()) ? -Infinity : from(), high: Number.isNaN(to()) ? Infinity : to() });
  }
  const isReplaced = (earlier) => earlier.column.label === column.label && earlier.column.setting === column.setting;
  const kept = brushes.filter((earlier) => !isReplaced(earlier));
  controls.button("narrow", "Add to the brush", "brush", () => brush([...kept, { column, ...limits() }]));
  controls.button("clear", "Clear the brush", "brush", () => brush([]));
}

// Returns the traces and layout of the panels. `bright` are the rows inside the brush, and `grey` those outside.
function dots(panels, y, colour, bright, grey) {
  const width = byId("plot").clientWidth,
    fitting = Math.max(1, Math.min(4, Math.floor(width / 240)));
  const down = Math.ceil(panels.length / fitting),
    across = Math.ceil(panels.length / down);
  const gap = panels.some((panel) => panel.names?.join("").length > 20) ? 100 : 60,
    tall = across > 2 || down > 1 ? 220 : 340,
    height = down * (tall + gap) - gap;
  const layout = {
    height: height + 25 + gap,
    margin: { l: 70, r: 15, t: 25, b: gap },
    dragmode: "select",
    selectdirection: "d",
  };
  const axisOf = (column) => {
    if (column.names) return namedAxis(column.label, column.names, 8, 14);
    const ends = extent([column.values], column.log, 0.05),
      decades = column.log && ends ? ends[1] - ends[0] : 0;
    const ticks = decades > 2 ? { dtick: Math.ceil(decades / 5) } : { nticks: 5 };
    return { ...plainAxis(column.label, column.log ? "log" : "linear"), range: ends, ...ticks };
  };
  // Text is spread a little about its place, so that its points do not hide each other.
  const placed = (column, rows, step) =>
    rows.map((row) => {
      const value = column.values[row];
      if (column.names) return value + 0.4 * (((row * step) % 1) - 0.5);
      return canDraw(value, column.log) ? value : null;
    });
  const size = bright.length + grey.length > 200 ? 4 : 7,
    marker = { size, opacity: 0.75, color: COLOURS[0] };
  if (colour.values) {
    const [cmin, cmax] = extent([colour.values], colour.log) ?? [0, 1],
      shade = (value) => (colour.log ? Math.log10(value) : value);
    const colorbar = { ...colourBar(colour.label, colour.log), ...(colour.names && namedTicks(colour.names, 12, 14)) };
    const colorscale = GRADED.map((stop, i) => [i / (GRADED.length - 1), stop]);
    layout.coloraxis = { cmin, cmax, colorscale, colorbar };
    Object.assign(marker, {
      coloraxis: "coloraxis",
      color: bright.map((row) => (canDraw(colour.values[row], colour.log) ? shade(colour.values[row]) : "#999")),
    });
  }
  const vertical = axisOf(y),
    traces = panels.flatMap((x, i) => {
      const id = i ? i + 1 : "",
        column = i % across,
        top = 1 - (Math.floor(i / across) * (tall + gap)) / height;
      const left = column / across,
        right = (column + 1) / across - (across > 1 ? 0.025 : 0);
      layout[`xaxis${id}`] = {
        ...axisOf(x),
        anchor: `y${id}`,
        domain: [left, right],
        title: { text: literal(x.label, across > 1 ? 34 : 60), standoff: 6 },
      };
      layout[`yaxis${id}`] = {
        ...structuredClone(vertical),
        anchor: `x${id}`,
        domain: [Math.max(0, top - tall / height), top],
        showticklabels: !column,
        title: { text: column ? "" : literal(y.label, tall / 6), standoff: 6 },
      };
      return [
        [grey, { size, color: "#ccd1d6" }],
        [bright, marker],
      ].map(([rows, style]) => ({
        type: "scatter",
        mode: "markers",
        xaxis: `x${id}`,
        yaxis: `y${id}`,
        customdata: rows,
        marker: { ...style },
        x: placed(x, rows, 0.618034),
        y: placed(y, rows, 0.754878),
        unselected: { marker: { opacity: style.opacity ?? 1 } },
      }));
    });
  return { traces, layout };
}
