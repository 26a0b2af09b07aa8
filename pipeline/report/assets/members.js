// The table of members, and how they changed since the slice before.

const MOST_ROWS = 2000;
const TEXT_ORDER = new Intl.Collator("en", { numeric: true });
const listing = { members: [], gone: [], before: null, show: "all", sort: "excess", descending: true };

/** Mark members as new or kept, and find who is gone. Moving to another rank counts as kept. */
function compareWithSliceBefore(finding, members) {
  const earlier = findingsOf(finding.slice - 1, finding.statistic).map(membersOf);
  for (const member of members) member.change = "";
  if (!earlier.length) return { before: null, gone: [] };
  const idsOf = (lists) => new Set(lists.flat().map((member) => member.id));
  const [then, ours] = [idsOf(earlier), idsOf([members])];
  const now = idsOf(findingsOf(finding.slice, finding.statistic).map(membersOf));
  for (const member of members) member.change = then.has(member.id) ? "kept" : "new";
  const overlaps = earlier.map((list) => list.filter((member) => ours.has(member.id)).length);
  const most = largest(overlaps);
  const predecessor = earlier[most ? overlaps.indexOf(most) : finding.rank - 1] ?? [];
  const gone = predecessor.filter((member) => !now.has(member.id));
  for (const member of gone) member.change = "gone";
  return { before: slices[finding.slice - 1].name, gone };
}

function rowsOf(show) {
  if (show === "gone") return listing.gone;
  return listing.members.filter((member) => show === "all" || member.change === show);
}

function updateListing(changes = {}) {
  Object.assign(listing, changes);
  if (listing.before === null) listing.show = "all";
  const filters = { all: "Members", ...(listing.before !== null && { new: "New", kept: "Kept", gone: "Gone" }) };
  byId("changes").replaceChildren(
    ...Object.entries(filters).map(([show, name]) =>
      choice(`${name} ${number(rowsOf(show).length)}`, show === listing.show, () => updateListing({ show })),
    ),
  );
  const query = byId("search").value.trim().toLowerCase();
  const rows = rowsOf(listing.show)
    .filter((member) => `${member.id}\n${member.label}`.toLowerCase().includes(query))
    .sort(compareRows);
  const columns = memberColumns();
  byId("members").tHead.replaceChildren(html("tr", {}, ...columns.map(headerCell)));
  setChildren(byId("members").tBodies[0], rows.slice(0, MOST_ROWS).map((row) => memberRow(row, columns)));
  byId("caption").textContent = caption(rows.length);
}

function compareRows(a, b) {
  const [first, second] = [a[listing.sort], b[listing.sort]];
  const order = typeof first === "string" ? TEXT_ORDER.compare(first, second) : first - second;
  return (listing.descending ? -order : order) || TEXT_ORDER.compare(a.id, b.id);
}

function memberColumns() {
  const { scoresValue, measure = "Excess" } = listing.members[0] ?? listing.gone[0] ?? {};
  return [
    { key: "id", name: "Node" },
    labels.length > 0 && { key: "label", name: "Label" },
    !scoresValue && { key: "observed", name: "Observed", numeric: true },
    !scoresValue && { key: "expected", name: "Expected", numeric: true },
    { key: "excess", name: measure, numeric: true },
    listing.before !== null && { key: "change", name: "Change" },
  ].filter(Boolean);
}

function headerCell({ key, name, numeric }) {
  const sorted = key === listing.sort;
  const click = () => updateListing({ sort: key, descending: sorted ? !listing.descending : !!numeric });
  const direction = listing.descending ? "descending" : "ascending";
  const attributes = { class: numeric ? "number" : "", "aria-sort": sorted ? direction : "none" };
  return html("th", attributes, html("button", { click }, name));
}

function memberRow(member, columns) {
  const cells = columns.map(({ key, numeric }) => {
    if (numeric) return html("td", { class: "number" }, number(member[key]));
    return html("td", key === "change" ? { class: `tag ${member.change}` } : {}, member[key]);
  });
  const hover = { pointerenter: () => pointAt(member), pointerleave: () => pointAt(null) };
  member.row = html("tr", hover, ...cells);
  return member.row;
}

function caption(rows) {
  const parts = [];
  if (rows === 0) parts.push("No members to show.");
  if (rows > MOST_ROWS) parts.push(`The first ${number(MOST_ROWS)} of ${number(rows)} rows: search for others.`);
  if (listing.show === "gone") parts.push(`These figures are those of slice ${listing.before}.`);
  else if (listing.before !== null) parts.push(`Changes are since slice ${listing.before}.`);
  return parts.join(" ");
}

function revealRow(member) {
  if (!member.row?.isConnected) {
    byId("search").value = listing.members.length > MOST_ROWS ? member.id : "";
    updateListing({ show: "all" });
  }
  member.row?.scrollIntoView({ block: "center" });
  pointAt(member);
}
