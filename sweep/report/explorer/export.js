// Shows what is drawn as a table, on the page or as CSV. A table is { columns, rows }; a column gives a row's cell.
// Python has already defused any text that a spreadsheet would take for a formula.

const ROWS_ON_THE_PAGE = 100;

function exactly(value) {
  if (Number.isFinite(value)) return String(value);
  if (Number.isNaN(value)) return "";
  return value > 0 ? "inf" : "-inf";
}

// The parameters, the output's name and its statistics, with the names that `sweep summary` gives them.
function columnsOf(parameters, cube, cellOf) {
  const statistics = Object.entries(cube.arrays).map(([heading, values]) => ({
    heading,
    cell: (row) => exactly(values[cellOf(row)]),
    name: (row) => rounded(values[cellOf(row)]),
  }));
  const taken = ["output", "note", ...Object.keys(cube.arrays)];
  const unclashing = (heading) => (taken.includes(heading) ? `${heading}_parameter` : heading);
  return [
    ...parameters.map((parameter) => ({ ...parameter, heading: unclashing(parameter.heading) })),
    { heading: "output", cell: () => cube.heading, name: () => cube.name },
    ...statistics,
  ];
}

function axisColumns(axis, positionOf) {
  return [axis, ...axis.columns].map(({ heading, label, cells, names }) => ({
    heading,
    label,
    cell: (row) => cells[positionOf(row)],
    name: (row) => names[positionOf(row)],
  }));
}

// Notes stand in the first row of a last column, where they trouble no reader of CSV.
function download({ columns, rows }, notes, name) {
  const quoted = (text) => (/[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
  const line = (cells, note) => `${(notes.length ? [...cells, note] : cells).map(quoted).join(",")}\r\n`;
  const lines = rows.map((row, i) =>
    line(
      columns.map((column) => column.cell(row)),
      i ? "" : notes.join(" "),
    ),
  );
  const text =
    line(
      columns.map((column) => column.heading),
      "note",
    ) + lines.join("");
  const href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  element("a", { href, download: `${name.replace(/[^\p{L}\p{N}_]+/gu, "-").slice(0, 50)}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

function showTable({ columns, rows }) {
  const line = (tag, texts) => element("tr", {}, ...texts.map((text) => element(tag, { className: "n" }, text)));
  const first = rows.slice(0, ROWS_ON_THE_PAGE);
  byId("table").replaceChildren(
    element("caption", { className: "note" }, `${counted(first.length)} of ${counted(rows.length)} rows`),
    element(
      "thead",
      {},
      line(
        "th",
        columns.map((column) => column.heading),
      ),
    ),
    element(
      "tbody",
      {},
      ...first.map((row) =>
        line(
          "td",
          columns.map((column) => column.name(row)),
        ),
      ),
    ),
  );
}
