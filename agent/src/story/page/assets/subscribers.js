// The list of subscribers. Only the rows that are asked for are built, however many match.

const ROWS_AT_A_TIME = 50;
const listing = { cause: null, matches: stories, shown: ROWS_AT_A_TIME };

function startSubscribers() {
  const [search, rows] = [byId("search"), byId("subscriber-rows")];
  search.addEventListener("input", findSubscribers);
  search.addEventListener("keydown", (event) => {
    if (event.key === "Enter") rows.querySelector("a")?.click();
    else if (event.key === "ArrowDown") rows.querySelector("a")?.focus();
    else return;
    event.preventDefault();
  });
  rows.addEventListener("keydown", (event) => {
    const row = event.target.closest("tr");
    if (event.key === "ArrowDown") (row.nextSibling?.querySelector("a") ?? byId("more-subscribers")).focus();
    else if (event.key === "ArrowUp") (row.previousSibling?.querySelector("a") ?? search).focus();
    else return;
    event.preventDefault();
  });
  byId("filter").onclick = () => filterByCause(null);
  byId("more-subscribers").onclick = () => {
    const first = listing.shown;
    listing.shown += 4 * ROWS_AT_A_TIME;
    showSubscribers();
    rows.children[first]?.querySelector("a").focus();
  };
  findSubscribers();
}

function filterByCause(cause) {
  listing.cause = cause;
  byId("search").value = "";
  findSubscribers();
  byId("subscribers").scrollIntoView();
  byId("search").focus({ preventScroll: true });
}

function findSubscribers() {
  const wanted = byId("search").value.trim().toLowerCase().replace(/^(imsi-|msisdn-|tel:)?\+?/, "");
  const causes = report.causes.map(({ what, place }) => `${what} ${place}`.toLowerCase().includes(wanted));
  const isWanted = (story) => {
    story.haystack ??= [story.name, ...story.identities].join("\n").toLowerCase();
    // Digits are part of an identity, and not of a cause's number or a node's address.
    return story.haystack.includes(wanted) || (/[a-z]{3}/.test(wanted) && story.causes.some((cause) => causes[cause]));
  };
  listing.matches = stories.filter((story) => (listing.cause == null || story.causes.includes(listing.cause)) && isWanted(story));
  listing.shown = ROWS_AT_A_TIME;
  showSubscribers();
}

function showSubscribers() {
  const { cause, matches, shown } = listing;
  const [filter, more] = [byId("filter"), byId("more-subscribers")];
  const all = count(stories.length, "ladder");
  fill(byId("subscriber-rows"), matches.slice(0, shown).map(subscriberRow));
  fill(byId("matches"), matches.length === stories.length ? `${all}, worst first` : `${grouped(matches.length)} of ${all}`);
  fill(filter, `${report.causes[cause]?.what} ✕`);
  filter.hidden = cause == null;
  fill(more, `Show more of the other ${grouped(matches.length - shown)}`);
  more.hidden = matches.length <= shown;
}

function subscriberRow(story) {
  const cause = story.alerts ? report.causes[story.causes[0]]?.what : null;
  const also = story.identities.filter((identity) => !/^\S*(GUTI|TMSI) |@/.test(identity)).slice(0, 3).join(" · ");
  const link = h("a", { href: storyLink(story.place) }, story.name);
  return h(
    "tr",
    { onclick: (event) => event.target !== link && getSelection().isCollapsed && link.click() },
    h("td", badge(story.status)),
    h("td.short", link),
    h("td.short.dim", { title: story.identities.join("\n") }, also),
    h("td.number", grouped(story.messages)),
    story.alerts ? h("td.number", grouped(story.alerts)) : h("td.number.dim", "–"),
    h("td.short", { title: cause }, cause),
  );
}
