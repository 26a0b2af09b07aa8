// A table that can be sorted, and saved as CSV.

const MOST_ROWS = 2000; // that are drawn
const SHORT_TEXT = 14; // characters that stay on one line
const TEXT_ORDER = new Intl.Collator("en", { numeric: true });
const sortings = new Map();

// A column has a `name`, and `of` gives a row's value. `show` gives the cell's content instead.
const textColumn = (name, of, show) => ({ name, of, show: show ?? ((row) => [named(of(row) ?? "")]) });
const savedColumn = (name, of) => ({ name, of });

function numberColumn(name, of, format = number) {
  const show = (row) => [typeof of(row) === "number" ? format(of(row)) : (of(row) ?? "–")];
  return { name, of, show, isNumber: true };
}

/** The `marked` of a table in which one row is chosen. */
const markOf = (chosen) => (row) => ({ class: row === chosen ? "chosen" : "" });

/** Fill the table `id`. `file` names its CSV, and `marked` gives the attributes of a row. */
function showTable(id, view) {
  const { title, file, rows, most = MOST_ROWS, empty = "There are none.", marked = () => ({}) } = view;
  const columns = view.columns.filter(Boolean);
  const drawn = columns.filter((column) => column.show);
  const sorting = sortings.get(id);
  const sorted = sortedRows(rows, drawn.find((column) => column.name === sorting?.name), sorting?.isDescending);
  const header = ({ name, isNumber }) => {
    const isSorted = name === sorting?.name;
    const click = () => {
      sortings.set(id, { name, isDescending: isSorted ? !sorting.isDescending : Boolean(isNumber) });
      keepingFocus(() => showTable(id, view));
    };
    const order = isSorted ? (sorting.isDescending ? "descending" : "ascending") : undefined;
    return html("th", { class: isNumber ? "number" : "", scope: "col", "aria-sort": order }, html("button", { click }, name));
  };
  const kindOf = (column, row) => (column.isNumber ? "number" : (column.of(row) ?? "").length > SHORT_TEXT ? "long" : "short");
  const cell = (row) => (column) => html("td", { class: kindOf(column, row) }, ...column.show(row));
  byId(`${id}-title`).textContent = title;
  byId(id).tHead.replaceChildren(html("tr", {}, ...drawn.map(header)));
  setChildren(byId(id).tBodies[0], sorted.slice(0, most).map((row) => html("tr", marked(row), ...drawn.map(cell(row)))));
  byId(id).parentElement.hidden = byId(`${id}-csv`).hidden = !rows.length;
  const cut = rows.length > most ? `These are the first ${number(most)} of ${number(rows.length)} rows. The CSV has all.` : "";
  byId(`${id}-note`).textContent = rows.length ? cut : empty;
  byId(`${id}-csv`).onclick = () => saveTable(columns, sorted, file);
}

function sortedRows(rows, column, isDescending) {
  if (!column) return rows;
  const size = (value) => (value === "∞" ? Number.MAX_VALUE : (value ?? -Number.MAX_VALUE));
  const compare = column.isNumber ? (a, b) => size(a) - size(b) : (a, b) => TEXT_ORDER.compare(a ?? "", b ?? "");
  return [...rows].sort((a, b) => (isDescending ? -1 : 1) * compare(column.of(a), column.of(b)));
}

function saveTable(columns, rows, file) {
  const lines = [columns.map(({ name }) => name), ...rows.map((row) => columns.map(({ of }) => of(row)))];
  const text = lines.map((line) => `${line.map(csvCell).join(",")}\r\n`).join("");
  saveFile(new Blob(["\ufeff", text], { type: "text/csv" }), file, "csv"); // the mark tells Excel it is UTF-8
}

/** A spreadsheet would run text that starts like a formula, so an apostrophe goes before it. */
function csvCell(value) {
  if (typeof value !== "string") return value ?? "";
  return `"${(/^\s*[=+\-@＝＋－＠]|^[\t\r\n]/.test(value) ? `'${value}` : value).replaceAll('"', '""')}"`;
}

/** Scroll a table, and not the page, to its marked row. */
function revealMarkedRow(id) {
  const [row, frame] = [byId(id).querySelector(".chosen"), byId(id).parentElement];
  frame.scrollTop = row ? row.offsetTop - frame.clientHeight / 2 : 0;
}
