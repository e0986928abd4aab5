// Starts the page: the theme, the two views and the keys. The part after # says what is shown, so Back and links work.

function startTheme() {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const use = (dark) => {
    document.documentElement.dataset.theme = dark ? "dark" : "light";
    fill(byId("theme"), dark ? "Light theme" : "Dark theme");
    byId("theme").onclick = () => use(!dark);
  };
  system.addEventListener("change", () => use(system.matches));
  use(system.matches);
}

function route() {
  const [, place, note] = /^#story-(\d+)(?:-(\d+))?$/.exec(location.hash) ?? [];
  const [story, left] = [stories[place], opened.story];
  byId("overview").hidden = Boolean(story);
  byId("story").hidden = !story;
  if (story) return showStory(story, Number(note));

  opened.story = null;
  const section = [...document.querySelectorAll("section")].find((it) => `#${it.id}` === location.hash);
  const link = left && section?.querySelector(`a[href="${storyLink(left.place)}"]`);
  section?.scrollIntoView();
  (link ?? section)?.focus();
}

function handleKey(event) {
  if (event.ctrlKey || event.metaKey || event.altKey || event.target.matches("input")) return;
  if (event.key === "/") {
    history.pushState(null, "", "#subscribers");
    route();
    byId("search").focus();
    byId("search").select();
  } else if (!opened.story || !handleStoryKey(event.key, event.target)) {
    return;
  }
  event.preventDefault();
}

startTheme();
showTotals();
showCauses();
showTimeline();
showProcedures();
showLimits();
startSubscribers();
addEventListener("hashchange", route);
document.addEventListener("keydown", handleKey);
route();
