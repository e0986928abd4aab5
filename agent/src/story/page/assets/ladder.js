// One subscriber's ladder, and moving about in it.

/** The story that is open, its ladder, and the step that is selected. */
const opened = { story: null, ladder: null, step: null };

function showStory(story, noteId) {
  const ladder = readLadder(story.place);
  Object.assign(opened, { story, ladder, step: null });
  fill(byId("story-name"), story.name, " ", story.alerts > 0 && badge(story.status));
  fill(byId("story-about"), ladder?.about ?? count(story.messages, "message"));
  const place = listing.matches.indexOf(story);
  for (const [id, offset] of [["previous", -1], ["next", 1]]) {
    const neighbour = place < 0 ? stories[story.place + offset] : listing.matches[place + offset];
    if (neighbour) byId(id).href = storyLink(neighbour.place);
    else byId(id).removeAttribute("href");
  }

  const sheet = byId("ladder");
  byId("story-name").focus();
  if (!ladder) {
    fill(sheet, h("p", "The page had no room for this ladder. To draw it: ", h("code", `coretap trace FILE --frame ${story.frame}`)));
    return fill(byId("details"), story.identities.map((identity) => h("p.mono", identity)));
  }
  sheet.style.setProperty("--columns", Math.max(1, ladder.columns.length));
  ladder.steps.forEach((step) => (step.row = STEP_ROWS[step.type](step, ladder)));
  const rows = h("div", { role: "listbox", "aria-label": "Messages and findings" }, ladder.steps.map((step) => step.row));
  fill(sheet, h("div.nodes", ladder.columns.map(nodeBox)), rows);
  sheet.scrollTo(0, 0);
  const notes = ladder.steps.filter((step) => step.type === "note");
  notes.find((note) => note.class === story.status)?.row.scrollIntoView({ block: "center" });
  selectStep(notes.find((note) => note.id === noteId) ?? null, "center");
}

const nodeBox = ({ name, captions }) =>
  h("div", h("div.node", { title: [name, ...captions].join("\n") }, h("b", name), h("small", h("bdi", captions[0]))));

const selectable = (step, more) => ({ role: "option", tabindex: -1, onclick: () => selectStep(step), ...more });

const STEP_ROWS = {
  arrow(step, { columns }) {
    const { from, to } = step;
    const style = { "--left": Math.min(from, to), "--span": Math.abs(from - to) };
    const spoken = `Frame ${step.frame}, ${columns[from].name} to ${columns[to].name}, ${step.via} ${step.text}`;
    const words = [h("span.via", step.via), " ", h("span.text", step.text), step.aside && h("span.dim", ` · ${step.aside}`)];
    return h(
      `div.step.${step.evidence ? "evidence" : ""}.${step.failed ? "failed" : ""}`,
      selectable(step, { style, "aria-label": spoken }),
      h("div.stamp.mono", h("span", clock(step.time)), h("span", String(step.frame))),
      h("div.lane", h("div.words", h("span", words)), h(`div.shaft.${from < to ? "right" : from > to ? "left" : "loop"}`)),
    );
  },
  note: (step) =>
    h(
      `div.step.note.${step.class}`,
      selectable(step),
      h("div.stamp.mono", clock(step.time)),
      h("div.lane", h("div.box", h("p", badge(step.class), h("b", step.rules)), step.sentences.map((it) => h("p", it)))),
    ),
  pause: (step) => h("div.step.pause", h("div.stamp"), h("div.lane", h("span", step.words))),
};

/** With no step, the panel tells of the subscriber. */
function selectStep(step, block = "nearest") {
  const { story, ladder } = opened;
  opened.step = step;
  const steps = ladder.steps.filter((other) => other.type !== "pause");
  for (const other of steps) {
    other.row.setAttribute("aria-selected", other === step);
    other.row.tabIndex = other === (step ?? steps[0]) ? 0 : -1;
    other.row.classList.toggle("cited", step?.type === "note" && step.frames.includes(other.frame));
  }
  const details = !step ? storyDetails : step.type === "note" ? noteDetails : arrowDetails;
  fill(byId("details"), details(step ?? story, ladder, (target) => selectStep(target, "center")));
  byId("details").scrollTo(0, 0);
  step?.row.focus({ preventScroll: true });
  step?.row.scrollIntoView({ block });
}

/** False if the key means nothing here. */
function handleStoryKey(key, target) {
  const steps = opened.ladder?.steps.filter((step) => step.type !== "pause") ?? [];
  const place = steps.indexOf(opened.step);
  const [before, after] = [steps.slice(0, Math.max(place, 0)), steps.slice(place + 1)];
  const isNote = (step) => step.type === "note";
  const go = (step, block) => step && selectStep(step, block);
  const focused = steps.find((step) => step.row === target);
  const keys = {
    ArrowDown: () => go(after[0]),
    ArrowUp: () => go(before.at(-1)),
    Home: () => go(steps[0]),
    End: () => go(steps.at(-1)),
    n: () => go(after.find(isNote), "center"),
    p: () => go(before.findLast(isNote), "center"),
    "[": () => byId("previous").click(),
    "]": () => byId("next").click(),
    Escape: () => (opened.step ? selectStep(null) : byId("back").click()),
    ...(focused && { Enter: () => go(focused), " ": () => go(focused) }),
  };
  const act = keys[{ j: "ArrowDown", k: "ArrowUp" }[key] ?? key];
  act?.();
  return Boolean(act);
}
