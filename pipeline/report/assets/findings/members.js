// The table of members, who joined and who left, and the member that is chosen.

const listing = { finding: null, members: [], filter: "all", chosen: null };

/** Show a finding's members in the drawing and in the table. `node` is the id of one to choose. */
function showMembers(finding, members, node) {
  const joiners = new Set(finding.joined?.map((member) => member.id));
  for (const member of members) member.change = !finding.before ? "" : joiners.has(member.id) ? "joined" : "stayed";
  for (const member of finding.left ?? []) member.change = "left";
  if (finding !== listing.finding) byId("search").value = "";
  const filter = finding === listing.finding ? listing.filter : "all";
  Object.assign(listing, { finding, members, filter, chosen: members.find((member) => member.id === node) });
  drawFinding(finding, members);
  listMembers();
}

function listMembers() {
  const { finding, members, filter, chosen } = listing;
  const every = [...members, ...(finding.left ?? [])];
  const groups = { all: members };
  for (const change of finding.before ? ["joined", "stayed", "left"] : []) groups[change] = every.filter((member) => member.change === change);
  // A search covers all of them, whichever filter was on.
  const query = folded(byId("search").value.trim());
  const rows = query ? every.filter((member) => folded(`${member.id}\n${member.label}`).includes(query)) : groups[filter];
  const buttons = Object.entries(groups).map(([name, own]) => choice(`${name} ${number(own.length)}`, !query && name === filter, () => {
    byId("search").value = "";
    listing.filter = name;
    keepingFocus(listMembers);
  }));
  byId("filters").replaceChildren(...(finding.before ? buttons : []));
  const { scoresValue, measure } = members[0];
  const chooser = (member) => [member.circle ? html("button", { class: "link", click: () => chooseMember(member) }, named(member.id)) : named(member.id)];
  showTable("members", {
    title: finding.before ? `Members, and changes since ${finding.before.period.name}` : "Members",
    file: `${fileOf(finding)} ${query ? "search" : filter === "all" ? "members" : filter}`,
    rows: rows.indexOf(chosen) < MOST_ROWS ? rows : [chosen, ...rows.filter((row) => row !== chosen)],
    empty: "No members to show.",
    marked: (member) => ({ class: member === chosen ? "chosen" : "", pointerenter: () => pointAt(member), pointerleave: () => pointAt(null) }),
    columns: [
      textColumn("Node", (member) => member.id, chooser),
      labels.length > 0 && textColumn("Label", (member) => member.label),
      !scoresValue && numberColumn("Observed", (member) => member.observed),
      !scoresValue && numberColumn("Expected", (member) => member.expected),
      numberColumn(measure, (member) => member.excess),
      finding.before && textColumn("Change", (member) => member.change),
    ],
  });
  if (rows.some((row) => row.change === "left")) byId("members-note").append(` Those who left have their figures of ${finding.before.period.name}.`);
  pointAt(null);
}

/** The choice lasts until the next, and is part of the address. */
function chooseMember(member) {
  const isListed = !byId("search").value && [member.change, "all"].includes(listing.filter);
  if (!isListed) byId("search").value = "";
  Object.assign(listing, { chosen: member, filter: isListed ? listing.filter : "all" });
  history.replaceState(null, "", addressOf({ ...viewOf(listing.finding), node: member.id }));
  keepingFocus(listMembers);
  revealMarkedRow("members");
}

/** Mark a member in the drawing, or with null the chosen one. */
function pointAt(pointed) {
  const member = pointed ?? listing.chosen;
  byId("drawing").querySelector(".chosen")?.classList.remove("chosen");
  member?.circle?.classList.add("chosen");
  const parts = member ? [member.id, member.label, `${member.measure} ${number(member.excess)}`].filter(Boolean) : [];
  byId("drawing-pointed").replaceChildren(...joined(parts.map(named), " · "));
}

byId("search").oninput = listMembers;
