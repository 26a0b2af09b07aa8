// The address holds the view, by ids and names, so a link shows the same after the next run.

const addressed = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

function addressOf(view) {
  const given = Object.entries(view).filter(([, value]) => (value ?? "") !== "");
  return `#${new URLSearchParams(given)}`;
}

/** Redraw, and give the focus back to the element that replaces the one which had it. */
function keepingFocus(redraw) {
  const focused = document.activeElement;
  const keyOf = (element) => element.dataset.key ?? element.getAttribute("href") ?? element.textContent;
  const holder = focused.parentElement?.closest("[id]");
  redraw();
  if (focused.isConnected || !holder) return;
  const twin = [...holder.querySelectorAll("a, button")].find((other) => keyOf(other) === keyOf(focused));
  (twin ?? byId("shown")).focus({ preventScroll: true });
}

/** Call `show` now, and whenever the address or the width changes. */
function route(show) {
  let width = innerWidth;
  addEventListener("hashchange", () => keepingFocus(show));
  addEventListener("resize", () => {
    if (width !== innerWidth) keepingFocus(show); // a phone's height changes as it scrolls
    width = innerWidth;
  });
  // A link leads to what it opens, also if that is open already.
  document.addEventListener("click", (event) => {
    const link = event.target.closest("a[href^='#']");
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    if (location.hash !== link.getAttribute("href")) history.pushState(null, "", link.getAttribute("href"));
    show();
    const target = byId(link.dataset.leadsTo ?? "shown");
    target.scrollIntoView({ block: "start" });
    target.focus({ preventScroll: true });
  });
  document.body.classList.add("ready");
  show();
}
