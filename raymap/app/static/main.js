// Starting the page, and keeping each part of it up to date.

import { ask } from "./core/api.js";
import { byId, h, render } from "./core/dom.js";
import { keepDrafts } from "./core/draft.js";
import { resume } from "./core/files.js";
import { followEdits } from "./core/radio.js";
import { isDirty, state, update, watch } from "./core/store.js";
import { coveragePanel, legend } from "./panels/coverage.js";
import * as frame from "./panels/frame.js";
import { inspector } from "./panels/inspector.js";
import { setupPanel } from "./panels/setup.js";
import { spotPanel } from "./panels/spot.js";
import { surveyPanel } from "./panels/survey.js";
import { keepDrawn } from "./plan/draw.js";
import { listen } from "./plan/input.js";
import { TOOLS } from "./plan/tools.js";
import { fitView } from "./plan/view.js";

/** By element: what fills it, and the parts of the state that this depends on. */
const PARTS = {
  bar: [frame.bar, "map savedMap past future storeyId jobs"],
  tools: [frame.toolbar, "map tool storeyId source"],
  welcome: [frame.welcome, "map tool"],
  notices: [frame.notices, "notices map tool sketch selection jobs"],
  legend: [legend, "map heat plan settings storeyId"],
  zoom: [frame.zoomButtons, ""],
  inspector: [inspector, "map selection opening tool pen"],
  spot: [spotPanel, "spot spotAt path jobs"],
  radio: [coveragePanel, "map heat heatWarnings settings selection storeyId jobs"],
  survey: [surveyPanel, "map settings survey fit jobs"],
  setup: [setupPanel, "map storeyId upload jobs"],
  hint: [() => TOOLS[state.tool].hint(), "tool sketch selection"],
  readout: [frame.readout, "pointer heat settings"],
  status: [frame.status, "jobs heat"],
};

try {
  update({ start: await ask("start") });
  await resume();
  for (const [id, [describe, names]] of Object.entries(PARTS)) {
    watch(
      (now) => names.split(" ").map((name) => now[name]),
      () => render(byId(id), describe()),
    );
  }
  watch(
    (now) => [now.map, now.savedMap],
    () => (document.title = `${isDirty() ? "• " : ""}${state.map.name} – raymap`),
  );
  watch(
    (now) => [now.selection[0], now.spotAt],
    () => (state.selection.length || state.spotAt) && document.querySelector("aside").scrollTo(0, 0),
  );
  fitView(); // The bars have only now taken their room.
  keepDrawn();
  keepDrafts();
  followEdits();
  listen();
} catch (error) {
  render(byId("notices"), h("div", { class: "notice error" }, error.message));
  throw error;
}
