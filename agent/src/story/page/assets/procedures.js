// The table of procedures: those in trouble, then what the UE asks for, and then the busiest.

const PROCEDURES_AT_FIRST = 10;

function showProcedures() {
  const trouble = (procedure) => procedure.failed + procedure.unanswered;
  const isService = ({ name }) =>
    /^(REGISTER|INVITE|Handover Required)$|^(Attach|Registration|Service|PDN Connectivity|PDU Session Establishment) Request$/.test(name);
  // Keep-alives would otherwise fill the table.
  const isUpkeep = ({ name }) => /Watchdog|Heartbeat|Echo|Capabilities|Disconnect-Peer|NFManagement|OPTIONS/.test(name);
  const sorted = [...report.procedures].sort(
    (a, b) => trouble(b) - trouble(a) || isService(b) - isService(a) || isUpkeep(a) - isUpkeep(b) || b.attempts - a.attempts,
  );
  const [rows, more] = [byId("procedure-rows"), byId("more-procedures")];
  const few = Math.max(PROCEDURES_AT_FIRST, sorted.filter(trouble).length);
  const show = (all) => {
    fill(rows, sorted.slice(0, all ? Infinity : few).map(procedureRow));
    fill(more, all ? "Show fewer" : `Show all ${sorted.length}`);
    more.onclick = () => show(!all);
  };
  more.hidden = sorted.length <= few;
  show(false);
}

function procedureRow({ via, name, attempts, rate, failed, unanswered, latency }) {
  const bad = (number) => (number ? h("td.number.bad", grouped(number)) : h("td.number.dim", "–"));
  // Rounded down, so that only a clean record reads 100%.
  const percent = `${Math.floor(rate * 1000 + 1e-9) / 10}%`;
  return h(
    "tr",
    h("td.via", via),
    h("td", name),
    h("td.number", grouped(attempts)),
    rate == null ? h("td.dim", "–") : h("td.rate", h("span", h("i", { style: { width: percent } })), percent),
    bad(failed),
    bad(unanswered),
    [0, 1, 2, 3].map((place) => (latency ? h("td.number", span(latency[place])) : h("td.number.dim", "–"))),
  );
}
