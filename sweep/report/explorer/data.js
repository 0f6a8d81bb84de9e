// Reads what packing.py wrote, and says what the numbers are.

async function unpack(text) {
  const binary = atob(text),
    packed = new Uint8Array(binary.length);
  for (let i = 0; i < binary.length; i++) packed[i] = binary.charCodeAt(i);
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  let at = bytes.indexOf(10) + 1;
  const described = JSON.parse(new TextDecoder().decode(bytes.subarray(0, at)));
  const size = (bytes.length - at) / 8 / described.arrays.length,
    arrays = {};
  for (const name of described.arrays) {
    const doubles = new Uint8Array(8 * size);
    for (let byte = 0; byte < 8; byte++) for (let i = 0; i < size; i++) doubles[8 * i + byte] = bytes[at++];
    arrays[name] = new Float64Array(doubles.buffer);
  }
  return { ...described, arrays, size };
}

// An output's arrays are in C order, so a cell is at the sum of each axis's position times its stride.
function cubeOf(output) {
  return (output.cube ??= unpack(output.data).then((cube) => {
    let stride = cube.size;
    for (const axis of cube.axes) {
      stride /= axis.names.length;
      axis.stride = stride;
    }
    const { mean, sd, n, ...rest } = cube.arrays;
    if (cube.independent) {
      const errors = sd.map((spread, i) => spread / Math.sqrt(n[i]));
      cube.arrays = { mean, mc_error: errors, sd, n, ...rest };
    }
    return { ...cube, name: output.name, label: output.label, heading: output.heading };
  }));
}

const MEANINGS = {
  value: "value",
  mean: "mean",
  mc_error: "Monte Carlo error",
  sd: "standard deviation",
  "q2.5": "2.5% quantile",
  q25: "25% quantile",
  median: "median",
  q75: "75% quantile",
  "q97.5": "97.5% quantile",
  n: "values used",
  share_low: "lower 95% limit of the share",
  share_high: "upper 95% limit of the share",
  failed: "runs failed",
  pending: "runs pending",
  excluded: "runs excluded or not needed",
  missing: "values missing",
};
const LEFT_OUT = ["failed", "pending", "excluded", "missing"];
const WITH_SPREAD = [
  { text: "share, and its 95% interval", centre: "mean", low: "share_low", high: "share_high" },
  { text: "mean ± Monte Carlo error", centre: "mean", error: "mc_error" },
  { text: "mean, and the central 95%", centre: "mean", low: "q2.5", high: "q97.5" },
  { text: "median, and the central 95%", centre: "median", low: "q2.5", high: "q97.5" },
  { text: "median, and the quartiles", centre: "median", low: "q25", high: "q75" },
];

function statisticsOf(cube, withSpread) {
  const plain = Object.keys(cube.arrays).map((centre) => ({ text: MEANINGS[centre], centre }));
  return [...WITH_SPREAD.filter((statistic) => withSpread && cube.arrays[statistic.error ?? statistic.low]), ...plain];
}

function limitsAt(cube, statistic, cell) {
  const at = (name) => cube.arrays[name][cell],
    { centre, error, low, high } = statistic;
  return error ? [at(centre) - at(error), at(centre) + at(error)] : [at(low), at(high)];
}

function labelOf(cube, centre) {
  if (centre === "value") return cube.label;
  return isCount(centre) ? MEANINGS[centre] : `${MEANINGS[centre]} of ${cube.label}`;
}

const isCount = (name) => name === "n" || LEFT_OUT.includes(name);
const counted = (n) => n.toLocaleString("en");
const range = (n) => Array.from({ length: n }, (_, i) => i);
const canDraw = (value, log) => Number.isFinite(value) && (!log || value > 0);
const lacksRuns = ({ arrays }, cell) =>
  Boolean(arrays.failed?.[cell] || arrays.pending?.[cell] || arrays.missing?.[cell]);

function rounded(value) {
  if (Number.isNaN(value)) return "none";
  if (!Number.isFinite(value)) return value > 0 ? "∞" : "−∞";
  return String(Number.isInteger(value) ? value : Number(value.toPrecision(6)));
}

function valuesAt(cube, cell) {
  const known = Object.entries(cube.arrays).filter(([name, values]) => !LEFT_OUT.includes(name) || values[cell]);
  return known.map(([name, values]) => [name === "value" ? cube.label : MEANINGS[name], rounded(values[cell])]);
}

// Returns sentences on what the picture of these cells does not show.
function omissions(cube, cells, values, log) {
  const counts = { none: 0, infinite: 0, negative: 0, partial: 0 };
  for (const cell of cells) {
    const value = values[cell];
    if (Number.isNaN(value)) counts.none++;
    else if (!Number.isFinite(value)) counts.infinite++;
    else if (log && value <= 0) counts.negative++;
    else if (lacksRuns(cube, cell)) counts.partial++;
  }
  const words = {
    none: "Not drawn, having no value",
    infinite: "Not drawn, being infinite",
    negative: "Not drawn on a log scale, being zero or less",
    partial: "Computed without runs that failed, are pending or gave no value",
  };
  return Object.keys(counts)
    .filter((kind) => counts[kind])
    .map((kind) => `${words[kind]}: ${counted(counts[kind])} of ${counted(cells.length)} points.`);
}
