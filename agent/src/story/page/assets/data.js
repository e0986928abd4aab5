// Reads the data in the page. A ladder is parsed only when it is opened.

const report = JSON.parse(byId("data").textContent);
const stories = report.stories.map(([name, identities, messages, alerts, status, causes, frame], place) => ({
  name, identities, messages, alerts, status, causes, frame, place,
}));
let ladderLines;

/** The address of a ladder, and of a note within it. */
const storyLink = (place, note) => (stories[place] ? `#story-${place}${note == null ? "" : `-${note}`}` : null);
const isAlert = (kind) => kind === "warning" || kind === "critical";

/** `null` if the page had no room for it. */
function readLadder(place) {
  if (place >= report.ladders) return null;
  ladderLines ??= byId("ladders").textContent.split("\n");
  const [{ about, columns, steps }, decoded] = JSON.parse(ladderLines[place]);
  let [frame, time, arrows] = [0, 0, 0];
  const read = (step) => {
    if (typeof step === "string") return { type: "pause", words: step };
    if (!Array.isArray(step)) return { type: "note", ...step };
    const [frames, milliseconds, from, to, label, evidence] = step;
    frame += frames;
    time += milliseconds;
    return { type: "arrow", frame, time, from, to, evidence, ...report.labels[label], decoded: decoded[arrows++] };
  };
  return { about, columns: columns.map(([name, captions]) => ({ name, captions })), steps: steps.map(read) };
}
