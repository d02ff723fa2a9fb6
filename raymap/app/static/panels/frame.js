// What is round the plan: the top bar, the tools, the notices and the status line.

import { cancel } from "../core/api.js";
import { byId, h, shown } from "../core/dom.js";
import { downloadReport, newPlan, openExample, saveMap } from "../core/files.js";
import * as maps from "../core/map.js";
import { commit, dismiss, isDirty, redo, state, undo } from "../core/store.js";
import { valueAt } from "../plan/heat.js";
import { TOOLS, isUsable, setTool } from "../plan/tools.js";
import { fitView, zoom } from "../plan/view.js";
import { button, choice, inWords } from "./fields.js";
import { findButton, showStorey } from "./setup.js";

const STOPPABLE = ["open", "find", "place", "calibrate", "report"];

const chooseFile = () => byId("file").click();

function examples() {
  const choices = [["", "Examples"], ...state.start.examples.map((name) => [name, inWords(name)])];
  return choice("", choices, (name) => name && openExample(name), { "aria-label": "Examples" });
}

export function bar() {
  const { map, start } = state;
  const storeys = maps
    .storeys(map)
    .reverse()
    .map(({ id, properties }) => [id, properties.name]);
  const rename = ({ target }) => commit({ ...state.map, name: target.value.trim() || "plan" });
  const title = map.isStartFile && start.file ? `Replace ${start.file.name} (Ctrl+S)` : "Download the map (Ctrl+S)";
  return [
    h("strong", null, "raymap"),
    button("New", newPlan),
    button("Open…", chooseFile, { title: "A map, or a picture to trace (Ctrl+O)" }),
    examples(),
    h("span", { class: "spring" }),
    h("input", { value: map.name, onchange: rename, "aria-label": "The plan's name" }),
    storeys.length > 1 &&
      h(
        "label",
        null,
        "Storey",
        choice(maps.currentStorey().id, storeys, showStorey, { "aria-label": "Shown storey" }),
      ),
    h("span", { class: "spring" }),
    button("Undo", undo, { disabled: !state.past.length, title: "Ctrl+Z" }),
    button("Redo", redo, { disabled: !state.future.length, title: "Ctrl+Shift+Z" }),
    button("Download the report", downloadReport, { disabled: !maps.ofKind(map, "transmitter").length }),
    button("Save", saveMap, { class: isDirty() ? "primary" : "", title }),
  ];
}

export function toolbar() {
  return Object.entries(TOOLS).map(([name, tool]) => {
    const face = [h("svg", { viewBox: "0 0 24 24", "aria-hidden": true }, h("path", { d: tool.icon })), tool.label];
    const props = { "aria-pressed": state.tool === name, title: `Key: ${tool.key.toUpperCase()}` };
    return isUsable(tool) && button(face, () => setTool(name), props);
  });
}

export function welcome() {
  if (!maps.isBlank(state.map) || state.tool !== "select") return null;
  const steps = [
    "Open a picture or PDF of your floor.",
    "Have its walls found, or trace them.",
    "Add an access point, and drag it about.",
  ];
  return h(
    "div",
    null,
    h("h1", null, "From a plan to its coverage"),
    h(
      "ol",
      null,
      steps.map((step) => h("li", null, step)),
    ),
    h(
      "p",
      { class: "faint" },
      "DXF, IFC, OpenStreetMap and other maps open ready to use. You can drop a file anywhere here. Nothing leaves this computer.",
    ),
    h(
      "div",
      { class: "row" },
      button("Open a picture or map", chooseFile, { class: "primary" }),
      button("Draw a room", () => setTool("room")),
      button("Try an office", () => openExample("office")),
    ),
  );
}

/** The next step, for one who has not been here before. */
function prompt() {
  const isBare = maps.onStorey("picture").length > 0 && !maps.onStorey("wall").length && !state.sketch?.from;
  if (state.tool === "scale") return [h("span", null, TOOLS.scale.hint(), isBare && " Or leave it to raymap:"), isBare && findButton()];
  if (isBare && ["select", "wall"].includes(state.tool)) return [h("span", null, "Trace the walls, or"), findButton()];
  const isReady = state.tool === "select" && !maps.isBlank(state.map) && !state.selection.length;
  return isReady && !maps.ofKind(state.map, "transmitter").length && "Add an access point to see the coverage.";
}

export function notices() {
  const given = state.notices.map((notice) => {
    const act = () => {
      dismiss(notice);
      notice.action.run();
    };
    return h(
      "div",
      { class: notice.isError ? "notice error" : "notice" },
      h("span", null, notice.text),
      notice.action && button(notice.action.label, act),
      button("✕", () => dismiss(notice), { class: "plain", "aria-label": "Dismiss" }),
    );
  });
  return [given, prompt() && h("div", { class: "notice prompt" }, prompt())];
}

export const zoomButtons = () => [
  button("−", () => zoom(1 / 1.4), { "aria-label": "Zoom out" }),
  button("+", () => zoom(1.4), { "aria-label": "Zoom in" }),
  button("Fit", fitView, { title: "Key: F" }),
];

export function readout() {
  const { pointer } = state;
  return (
    pointer && [`${shown(pointer[0], 2)}, ${shown(pointer[1], 2)} m`, valueAt(pointer)].filter(Boolean).join("  ·  ")
  );
}

export function status() {
  const names = Object.keys(state.jobs);
  const name = STOPPABLE.find((each) => names.includes(each)) ?? names.find((each) => each === "coverage") ?? names[0];
  if (!name) return state.heat?.is_final && `Final, in ${state.heat.grid.step_m} m cells`;
  const { label, stage, share } = state.jobs[name];
  return [
    stage ? `${label}: ${stage[0].toLowerCase()}${stage.slice(1)}` : label,
    h("progress", { value: share ?? 0 }),
    STOPPABLE.includes(name) && button("Stop", () => cancel(name), { class: "plain" }),
  ];
}
