// The totals, and what went wrong.

const CAUSES_OPEN = 3;

function showTotals() {
  const { totals, extent, inputs } = report;
  document.title = `coretap report: ${inputs.join(", ")}`;
  fill(byId("inputs"), inputs.join(", "));
  const when = extent && `${day(extent[0])} ${clock(extent[0]).slice(0, 8)} UTC, for ${span(extent[1] - extent[0])}`;
  const facts = [when, count(totals.frames, "frame"), report.pseudonymized && "identities are pseudonyms"];
  fill(byId("extent"), facts.filter(Boolean).join(" · "));

  const tile = (kind, name, number, remark) =>
    h(`div.card.${kind}`, h("dt", name), h("dd", h("strong", grouped(number)), h("small", remark)));
  const alerts = totals.critical + totals.warning;
  const gravity = totals.critical ? "critical" : totals.warning ? "warning" : "ok";
  const causes = report.causes.filter((cause) => isAlert(cause.example.class)).length;
  const messages = totals.messages.reduce((sum, [, number]) => sum + number, 0);
  const critical = totals.critical ? `, ${grouped(totals.critical)} critical` : "";
  const nameless = totals.unidentified ? `, ${grouped(totals.unidentified)} with no IMSI seen` : "";
  fill(
    byId("totals"),
    tile(gravity, "Alerts", alerts, alerts ? `from ${count(causes, "cause")}${critical}` : "none"),
    tile("", "Subscribers", totals.subscribers + totals.unidentified, `${grouped(totals.troubled)} with alerts${nameless}`),
    tile("", "Actions", totals.actions, `and ${count(totals.info, "info finding")}`),
    tile("", "Messages", messages, totals.messages.map(([protocol]) => protocol).join(", ")),
  );
}

function showCauses() {
  const causes = report.causes.map((cause, place) => ({ ...cause, id: place, kind: cause.example.class }));
  const others = (title, kind) => {
    const group = causes.filter((cause) => cause.kind === kind);
    const total = group.reduce((sum, cause) => sum + cause.count, 0);
    return total > 0 && h("details.others", h("summary", `${title} (${grouped(total)})`), h("div", group.map(causeCard)));
  };
  const alerts = causes.filter((cause) => isAlert(cause.kind));
  fill(
    byId("causes"),
    alerts.length ? alerts.map(causeCard) : verdict(),
    others("Actions", "action"),
    others("Routine refusals and other info", "info"),
  );
}

function verdict() {
  if (!report.totals.messages.length) return h("p.card.verdict", "The capture holds no signalling that coretap reads.");
  const caveat = report.blindSpots.length > 0 && [" Some of the traffic ", h("a", { href: "#limits" }, "could not be seen"), "."];
  return h("p.card.verdict.ok", h("b", "Nothing raised an alert."), caveat);
}

function causeCard(cause) {
  const { example } = cause;
  const times = cause.count === 1 ? "once" : `${grouped(cause.count)} times`;
  // One chain of failures may touch both parties to a call.
  const tally = [cause.subscribers && count(cause.subscribers, "subscriber"), cause.count >= cause.subscribers && times];
  const when = clock(cause.first).slice(0, 8) + (cause.last - cause.first >= 1000 ? ` to ${clock(cause.last).slice(0, 8)}` : "");
  const links = cause.links.filter(([story]) => stories[story]);
  return h(
    `details.card.cause.${cause.kind}`,
    { open: isAlert(cause.kind) && cause.id < CAUSES_OPEN ? "" : null },
    h("summary", badge(cause.kind), h("div.what", h("h3", cause.what), h("p.dim", cause.place)), h("p.tally", h("b", tally.filter(Boolean).join(", ")), when)),
    h(
      "div.body",
      h("ol.chain", example.sentences.map((sentence) => h("li", sentence))),
      h(
        "p.links",
        links.length > 0 && h("span.dim", links.length > 1 ? "Ladders" : "Ladder"),
        links.map(([story, note]) => h("a.button", { href: storyLink(story, note) }, stories[story].name)),
        cause.subscribers > links.length &&
          h("button.button", { type: "button", onclick: () => filterByCause(cause.id) }, `All ${grouped(cause.subscribers)}`),
      ),
    ),
  );
}

function showLimits() {
  const list = (id, lines, otherwise) => fill(byId(id), lines.length ? lines.map((line) => h("li", line)) : h("li.dim", otherwise));
  list("blind-spots", report.blindSpots, "No loss or encryption showed. An interface that was not tapped leaves no sign.");
  const advice = "coretap trace draws any subscriber's whole ladder, and coretap replay --json gives every record.";
  list("left-out", report.leftOut.length ? [...report.leftOut, advice] : [], "Nothing.");
}
