// The picker of the period, and what the last run has changed in it.

const LISTED_PERIODS = 8;

/** The page opens on the newest period that is finished, and has more than a few stray papers. */
const openingPeriod =
  periods.findLast((period) => !period.incomplete && !period.is_thin) ??
  periods.findLast((period) => !period.is_thin) ??
  periods.at(-1);

const periodLink = (period) => html("a", { href: addressOf({ period: period.name }), "data-leads-to": "period" }, named(period.name));
const periodLabel = (period) => period.name + (period.incomplete ? " (unfinished)" : period.is_thin ? " (few papers)" : "");

/** Show a period in the picker. `viewIn` gives the view to open in another, and `lost` what a link asked for in vain. */
function drawPeriod(period, viewIn, lost) {
  const open = (at) => periods[at] && (location.hash = addressOf(viewIn(periods[at])));
  if (!byId("period").length) setChildren(byId("period"), periods.map((each) => new Option(periodLabel(each), each.name)));
  byId("period").selectedIndex = period.at;
  byId("period").onchange = () => open(byId("period").selectedIndex);
  for (const [id, at] of [["earlier", period.at - 1], ["later", period.at + 1]]) {
    byId(id).setAttribute("aria-disabled", !periods[at]); // a disabled button would lose the focus
    byId(id).onclick = () => open(at);
  }
  const note = (id, ...parts) => html("p", { id, class: "note" }, ...parts);
  const later = period === openingPeriod ? periods.slice(period.at + 1).slice(-LISTED_PERIODS) : [];
  byId("period-notes").replaceChildren(
    ...(lost ? [note("lost", `The link asks for ${lost}, which these results do not hold. This is the nearest.`)] : []),
    ...(period.incomplete ? [note("incomplete", `${period.name} is unfinished: ${period.incomplete}. Its results may still change.`)] : []),
    ...later.map((each) => html("p", { class: "later quiet" }, periodLink(each),
      each.incomplete ? ` is here too, but is unfinished: ${each.incomplete}.` : " is here too, but has too few papers to lead with.")),
  );
}

/** Say what the last run has changed. `linkOf` gives a link to the finding that a change is about,
 * and `memberName` the name of a member with some id. */
function drawChanges(period, changes, linkOf, memberName) {
  byId("changes").hidden = !changes;
  if (!changes) return;
  const others = periods.filter((each) => each !== period && each.changes.length).reverse();
  const more = others.length > LISTED_PERIODS ? [`${number(others.length - LISTED_PERIODS)} more`] : [];
  byId("changes").replaceChildren(
    html("p", {}, html("b", {}, "Since the run before: "),
      changes.length ? "" : `nothing has changed in ${period.name}.`),
    ...(changes.length ? [html("ul", {}, ...changes.map((change) => html("li", {}, ...changeInWords(change, period, linkOf, memberName))))] : []),
    ...(others.length ? [html("p", {}, "Other periods that changed: ", ...joined([...others.slice(0, LISTED_PERIODS).map(periodLink), ...more], ", "), ".")] : []),
  );
}

function changeInWords(change, period, linkOf, memberName) {
  const { rank, had, joined: gained, left } = change;
  if (rank === null) return [`What ranked ${had} is no longer reported. Its members included `, ...joined(change.examples.map(memberName).map(named), ", "), "."];
  if (had === null) return [linkOf(change), ` is newly reported for ${period.name}.`];
  const moved = rank === had ? [] : [`moved from rank ${had} to ${rank}`];
  const members = gained || left ? [`gained ${counted(gained, "member")} and lost ${number(left)}`] : [];
  return [linkOf(change), ` ${[...moved, ...members].join(", and ") || "has the same members, with other figures"}.`];
}
