// Messages over time, with a mark under each bar in which something went wrong.

const MOST_TICKS = 8;
/** Round lengths of time, in milliseconds, up to a day. */
const ROUND = [
  ...[1, 2, 5, 10, 20, 50, 100, 200, 500],
  ...[1000, 60e3].flatMap((unit) => [1, 2, 5, 10, 15, 30].map((it) => it * unit)),
  ...[1, 2, 3, 6, 12, 24].map((it) => it * 3600e3),
];

function showTimeline() {
  if (!report.timeline) return fill(byId("chart"), h("p.dim", "There are no messages."));
  const { start, step, bars } = report.timeline;
  const peak = Math.max(1, ...bars.map((bar) => bar.messages));
  const label = (place, grain = step) => {
    const time = start + place * step;
    if (grain >= 3600e3) return `${day(time)} ${clock(time).slice(0, 5)}`;
    return clock(time).slice(0, grain < 1000 ? 12 : 8);
  };

  const column = ({ messages }, place) =>
    h("div", {
      title: `${label(place)}: ${count(messages, "message")}`,
      style: { height: messages ? `max(2px, ${(100 * messages) / peak}%)` : "0" },
    });
  const mark = ({ problems, worst }, place) => {
    if (!worst) return h("span");
    const words = `${label(place)}: ${worst.what}${problems > 1 ? `, and ${grouped(problems - 1)} more` : ""}`;
    return h(`a.${worst.class}`, { href: storyLink(worst.story, worst.note), title: words, "aria-label": words });
  };
  const least = Math.ceil(bars.length / MOST_TICKS);
  const every = (ROUND.find((it) => it % step === 0 && it >= least * step) ?? least * step) / step;
  const tick = (_, place) =>
    (start / step + place) % every === 0 && place <= bars.length * 0.9 &&
    h("span.mono", { style: { left: `${(100 * place) / bars.length}%` } }, label(place, every * step));

  const hasMarks = bars.some((bar) => bar.worst);
  const scale = `Messages in each ${span(step).replace(".0 ", " ")}, at most ${grouped(peak)}`;
  fill(
    byId("chart"),
    h("p.legend.dim", h("span", scale), hasMarks && h("span", "A mark below a bar opens what went wrong then")),
    h("div.bars", { role: "img", "aria-label": scale }, bars.map(column)),
    hasMarks && h("div.marks", bars.map(mark)),
    h("div.axis", bars.map(tick)),
  );
}
