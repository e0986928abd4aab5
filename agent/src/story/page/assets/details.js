// The panel beside a ladder. `select` takes a step of the ladder, and goes to it.

const pairs = (entries) => h("dl", entries.map(([name, value]) => h("div", h("dt", breakable(name)), h("dd", value))));
const breakable = (name) => name.split(/(?<=_)/).map((part) => [part, h("wbr")]);
const shown = (value) => visible(Array.isArray(value) ? value.join(", ") || "none" : String(value));

function jumps(title, steps, select) {
  const words = (step) =>
    step.type === "note" ? [badge(step.class), " ", step.rules] : [h("span.mono.dim", `${step.frame} `), step.text];
  const jump = (step) => h("button.jump", { type: "button", onclick: () => select(step) }, words(step));
  return steps.length > 0 && [h("h3", title), steps.map(jump)];
}

function storyDetails(story, ladder, select) {
  const nodes = ladder.columns.filter((column) => column.captions.length);
  return [
    h("h2", story.name),
    h("p.dim", "Select a message to see its decoded fields, or a finding to see its evidence."),
    jumps("Findings and actions", ladder.steps.filter((step) => step.type === "note"), select),
    story.identities.length > 0 && [h("h3", "Also known as"), story.identities.map((identity) => h("p.mono", identity))],
    nodes.length > 0 && [h("h3", "Nodes"), pairs(nodes.map(({ name, captions }) => [name, captions.join(", ")]))],
  ];
}

function arrowDetails(arrow, ladder, select) {
  const [source, destination, ...messages] = arrow.decoded || [];
  const [from, to] = [arrow.from, arrow.to].map((column) => ladder.columns[column].name);
  const citing = ladder.steps.filter((step) => step.type === "note" && step.frames.includes(arrow.frame));
  const message = ([protocol, name, fields]) => [
    h("h3", h("span.via", protocol), " ", breakable(name)),
    pairs(Object.entries(fields).map(([name, value]) => [name, shown(value)])),
  ];
  return [
    h("h2", breakable(arrow.text)),
    h("p.dim", `Frame ${arrow.frame} · ${day(arrow.time)} ${clock(arrow.time)}`),
    h("h3", `${from} → ${to}`),
    source ? pairs([["src", source], ["dst", destination]]) : h("p.dim", "The page had no room for this message's fields."),
    messages.map(message),
    jumps("Evidence of", citing, select),
  ];
}

function noteDetails(note, ladder, select) {
  const cited = ladder.steps.filter((step) => step.type === "arrow" && note.frames.includes(step.frame));
  const elsewhere = note.frames.filter((frame) => !cited.some((step) => step.frame === frame));
  return [
    h("h2", badge(note.class), " ", note.rules),
    h("p.dim", `${day(note.time)} ${clock(note.time)}`),
    jumps("Evidence", cited, select),
    elsewhere.length > 0 && h("p.dim", `Not in this ladder: frame ${elsewhere.join(", ")}.`),
    note.frames.length > 0 && [h("h3", "Wireshark filter"), h("p.mono", `frame.number in {${note.frames.join(", ")}}`)],
  ];
}
