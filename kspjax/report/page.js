"use strict";
// Text reaches the page through textContent alone, so no name is ever read as markup.

const data = JSON.parse(document.getElementById("data").textContent);
const looks = new Map(data.looks);
const collator = new Intl.Collator("en", { numeric: true });

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

const numeric = (value) => (value === "inf" ? Infinity : value);
const fixed = (digits) => (value) => (value === "inf" ? "∞" : value.toFixed(digits));
const signed = (value) => (value > 0 ? "+" : "") + value.toFixed(4);
const whole = (value) => value.toLocaleString("en");
const isPoint = (row) => row.exact && row.opt === row.opt_upper;
const qualified = (text, terms) => (terms ? `${text} (${terms})` : text);
const getter = (key) => (typeof key === "string" ? (row) => row[key] : key);

// A column has a title, a value to sort by, and the text to show for it.
function words(title, key, decorate) {
  const value = getter(key);
  return { title, value, show: (row) => String(value(row) ?? ""), decorate };
}

function number(title, key, format, decorate) {
  const value = getter(key);
  const show = (row) => (value(row) == null ? "–" : format(value(row), row));
  return { title, value: (row) => numeric(value(row)), show, decorate, isNumber: true };
}

function share(title, key) {
  return number(title, key, fixed(4), (cell, row) => {
    cell.classList.add("bar");
    cell.style.setProperty("--part", `${100 * row[key]}%`);
  });
}

// A rule's name, after a swatch of the colour that it has in the figures.
function rule(title, key, shown = key) {
  return words(title, shown, (cell, row) => {
    const look = looks.get(row[key]);
    cell.classList.add("rule");
    cell.classList.toggle("own", look.is_own);
    cell.style.setProperty("--colour", look.colour);
  });
}

function interval(key, digits) {
  const ends = (row) => [row[`${key}_low`], row[`${key}_high`]].map(fixed(digits)).join("–");
  return number("interval", `${key}_low`, (_, row) => (isPoint(row) ? "exact" : ends(row)));
}

function compare(column, direction) {
  return (first, second) => {
    const [a, b] = [column.value(first), column.value(second)];
    if (a == null || b == null) return (a == null) - (b == null); // blanks last, both ways
    return direction * (column.isNumber ? (a > b) - (a < b) : collator.compare(a, b));
  };
}

function toggleDetails(line, details) {
  if (line.nextSibling?.className === "details") return line.nextSibling.remove();
  const opened = Object.assign(document.createElement("tr"), { className: "details" });
  const list = add(add(opened, "td", { colSpan: line.cells.length }), "dl");
  for (const [name, text] of Object.entries(details)) {
    if (text == null || text === "") continue;
    add(list, "dt", { textContent: name });
    add(list, "dd", { textContent: text });
  }
  line.after(opened);
}

function addRow(body, row, columns, detailsOf) {
  const line = add(body, "tr");
  for (const column of columns) {
    const cell = add(line, "td", { textContent: column.show(row) });
    cell.classList.toggle("number", Boolean(column.isNumber));
    column.decorate?.(cell, row);
  }
  if (!detailsOf) return;
  line.tabIndex = 0;
  line.onclick = () => toggleDetails(line, detailsOf(row));
  line.onkeydown = (event) => event.key === "Enter" && line.click();
}

// Only one page of rows is in the document, which keeps a large sweep quick.
function table(id, rows, columns, { detailsOf, hidden = () => "", pageSize = 25 } = {}) {
  const section = document.getElementById(id);
  if (!rows.length) return add(section, "p", { textContent: "None." });
  const controls = add(section, "div", { className: "controls" });
  const placeholder = "Filter: words that must all occur";
  const filter = add(controls, "input", { type: "search", placeholder, ariaLabel: "Filter" });
  const count = add(controls, "span");
  const [previous, next] = ["Previous", "Next"].map((textContent) =>
    add(controls, "button", { textContent }),
  );
  const grid = add(add(section, "div", { className: "scroll" }), "table");
  const [heading, body] = [add(add(grid, "thead"), "tr"), add(grid, "tbody")];
  const named = columns.filter((column) => !column.isNumber);
  const textOf = (row) => [...named.map((c) => c.show(row)), hidden(row)].join(" ").toLowerCase();
  let matching = rows;

  function show(start) {
    const shown = matching.slice(start, start + pageSize);
    body.replaceChildren();
    shown.forEach((row) => addRow(body, row, columns, detailsOf));
    const range = `${whole(start + 1)}–${whole(start + shown.length)} of ${whole(matching.length)}`;
    count.textContent = shown.length ? range : "No row matches";
    previous.hidden = next.hidden = matching.length <= pageSize;
    [previous.disabled, next.disabled] = [start === 0, start + pageSize >= matching.length];
    previous.onclick = () => show(start - pageSize);
    next.onclick = () => show(start + pageSize);
  }

  function refresh() {
    const wanted = filter.value.toLowerCase().split(/\s+/).filter(Boolean);
    matching = rows.filter((row) => wanted.every((word) => textOf(row).includes(word)));
    show(0);
  }

  for (const column of columns) {
    const cell = add(heading, "th", { className: column.isNumber ? "number" : "" });
    add(cell, "button", { textContent: column.title }).onclick = () => {
      const isAscending = cell.getAttribute("aria-sort") !== "ascending";
      for (const other of heading.cells) other.removeAttribute("aria-sort");
      cell.setAttribute("aria-sort", isAscending ? "ascending" : "descending");
      rows = [...rows].sort(compare(column, isAscending ? 1 : -1));
      refresh();
    };
  }
  filter.oninput = refresh;
  refresh();
}

function jobDetails(job) {
  const versions = Object.entries(job.versions ?? {}).map((pair) => pair.join(" "));
  return {
    command: job.command ?? "none recorded",
    versions: versions.join(", "),
    device: job.device,
    job: `${job.name} (${job.status})`,
    output: job.text,
  };
}

function leastProbability(row) {
  if (row.least_probability == null) return null;
  const ends = [row.least_probability_low, row.least_probability_high].map(fixed(4)).join("–");
  return qualified(row.least_probability.toFixed(4), row.exact ? "exact" : ends);
}

function overflows(row) {
  if (row.overflow_probability == null) return null;
  const ends = [row.overflow_low, row.overflow_high].map(fixed(4)).join("–");
  return qualified(row.overflow_probability.toFixed(4), row.exact ? "exact" : ends);
}

function resultDetails(row) {
  const terms = [row.guarantee_condition, row.marks].filter(Boolean).join(", ");
  return {
    parameters: JSON.stringify(row.parameters),
    "mean value": row.mean_value,
    optimum: row.opt === row.opt_upper ? row.opt : `${row.opt} to ${row.opt_upper} (not solved)`,
    guarantee: qualified(row.guarantee ?? "none", terms),
    "least probability": leastProbability(row),
    "overflow probability": overflows(row),
    "mean overflow": row.overflow_probability ? row.mean_overflow.toPrecision(4) : null,
    seed: row.seed,
    notes: row.notes.join("\n"),
    swept: row.swept,
    ...jobDetails(data.jobs[row.job]),
  };
}

const markUnfinished = (cell, job) => cell.classList.toggle("alarm", job.status !== "finished");
const names = [rule("algorithm", "algorithm"), words("instance", "instance")];
const jobOf = (row) => data.jobs[row.job];
const jobColumn = words(
  "job",
  (row) => jobOf(row).name + (jobOf(row).status === "finished" ? "" : ` (${jobOf(row).status})`),
  (cell, row) => {
    markUnfinished(cell, jobOf(row));
    cell.classList.toggle("clipped", jobOf(row).status === "finished");
  },
);
const resultOptions = { detailsOf: resultDetails, hidden: (row) => `${row.swept} ${row.marks}` };

const pooled = data.results.filter((row) => row.draws);
const hasMatroids = data.results.some((row) => row.least_probability != null);
const overflowColumns = (rows) =>
  rows.some((row) => row.overflow_probability != null)
    ? [number("overflows", "overflow_probability", fixed(4))]
    : [];

function verdict(row) {
  if (row.difference[2] < 0) return "behind";
  return row.draws ? "too few instances to tell" : "not separated";
}

table(
  "pooled",
  pooled.sort((a, b) => collator.compare(a.instance, b.instance)),
  [
    ...names,
    number("n", "n", whole),
    number("instances", "draws", whole),
    share("share", "share"),
    interval("share", 4),
    number("ratio", "ratio", fixed(3)),
    interval("ratio", 3),
    ...overflowColumns(pooled),
    jobColumn,
  ],
  resultOptions,
);

table(
  "algorithms",
  data.algorithms.sort((a, b) => b.mean - a.mean),
  [
    rule("algorithm", "algorithm"),
    number("results", "results", whole),
    number("instances", "instances", whole),
    share("mean share", "mean"),
    share("worst share", "share"),
    number("worst ratio", "ratio", fixed(3)),
    words("worst instance", "instance"),
  ],
  { pageSize: 15 },
);

table(
  "leaderboard",
  data.results.filter((row) => !row.is_batch),
  [
    ...names,
    number("n", "n", whole),
    number("orders", "orders", (orders, row) => (row.exact ? "all" : whole(orders))),
    share("share", "share"),
    interval("share", 4),
    number("ratio", "ratio", fixed(3)),
    interval("ratio", 3),
    ...(hasMatroids ? [number("least probability", "least_probability", fixed(4))] : []),
    ...overflowColumns(data.results),
    number(
      "guarantee",
      "guarantee",
      (bound, row) => qualified(row.shown_guarantee, row.marks),
      (cell, row) => cell.classList.toggle("alarm", row.guarantee_unmet),
    ),
    words("condition", (row) => (row.guarantee == null ? "" : row.guarantee_condition)),
    jobColumn,
  ],
  resultOptions,
);

table(
  "paired",
  data.results
    .filter((row) => row.rival)
    .sort((a, b) => !a.draws - !b.draws || b.difference[0] - a.difference[0]),
  [
    ...names,
    rule("minus", "rival"),
    number("difference", (row) => row.difference[0], signed),
    number(
      "interval",
      (row) => row.difference[1],
      (low, row) => (row.exact ? "exact" : `${signed(low)} to ${signed(row.difference[2])}`),
    ),
    words("verdict", verdict),
  ],
  { ...resultOptions, pageSize: 15 },
);

const percent = (part) => `${Math.round(100 * part)}%`;
const backtested = (row) => qualified(row.algorithm, row.uses_forecast ? "forecast n" : "");

table(
  "backtests",
  data.backtests,
  [
    rule("algorithm", "algorithm", backtested),
    words("log", "instance"),
    words("period", "period"),
    words("budget", "capacity"),
    number("periods", "periods", whole),
    share("share", "share"),
    interval("share", 4),
    number("worst", "worst_share", fixed(3)),
    words("worst period", "worst_period"),
    number("ran out", "ran_out", percent),
    number("spent", "spent", percent),
    ...(data.backtests.some((row) => row.overflow_rate != null)
      ? [number("overflows", "overflow_rate", percent), number("by", "mean_overflow", percent)]
      : []),
    jobColumn,
  ],
  {
    detailsOf: (row) => ({
      parameters: JSON.stringify(row.parameters),
      swept: row.swept,
      ...jobDetails(jobOf(row)),
    }),
    hidden: (row) => row.swept,
  },
);

// A page of one kind of job does without the other kind's empty tables.
const onlyBacktests = data.backtests.length && !data.results.length;
const unused = onlyBacktests ? ["algorithms", "leaderboard", "paired"] : [];
if (!data.backtests.length) unused.push("backtests");
if (!pooled.length) unused.push("pooled");
for (const id of unused) {
  for (const part of document.querySelectorAll(`#${id}, nav a[href="#${id}"]`)) part.hidden = true;
}

table(
  "jobs",
  [...data.jobs].sort((a, b) => (a.status === "finished") - (b.status === "finished")),
  [
    words("job", "name"),
    words("status", "status", markUnfinished),
    words("experiment", "experiment"),
    number("seconds", "seconds", (seconds) => Number(seconds).toFixed(1)),
    words("problem or command", (job) => job.problem || job.command),
  ],
  { detailsOf: jobDetails, hidden: (job) => job.command ?? "", pageSize: 15 },
);
