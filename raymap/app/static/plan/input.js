// The pointer and the keyboard, handed on to the tools.

import { byId } from "../core/dom.js";
import { deleteSelection, moved } from "../core/edits.js";
import { openFile, saveMap } from "../core/files.js";
import { distance, minus, times } from "../core/geometry.js";
import { selected } from "../core/map.js";
import { commit, redo, state, undo, update } from "../core/store.js";
import { loadSurvey } from "../core/survey.js";
import { TOOLS, isUsable, setTool } from "./tools.js";
import { canvas, fitView, pan, toMap, zoom } from "./view.js";

const DRAG_PX = 4;
const NUDGE_M = 0.1;
const ARROWS = { arrowleft: [-1, 0], arrowright: [1, 0], arrowup: [0, 1], arrowdown: [0, -1] };

let press = null; // Where a button went down, and the drag that it has become.
let isSpaceDown = false;

function located({ clientX, clientY, altKey, shiftKey, button }) {
  const { left, top } = canvas.getBoundingClientRect();
  const pixel = [clientX - left, clientY - top];
  return { pixel, point: toMap(pixel), altKey, shiftKey, button };
}

function panning(last) {
  return {
    move({ pixel }) {
      pan(...minus(pixel, last));
      last = pixel;
    },
  };
}

function onMove(event) {
  const [at, tool] = [located(event), TOOLS[state.tool]];
  if (press && !press.drag && distance(at.pixel, press.pixel) > DRAG_PX) {
    press.drag = (press.button === 0 && !isSpaceDown && tool.drag?.(press)) || panning(press.pixel);
  }
  if (press?.drag) press.drag.move(at);
  else if (!press) {
    tool.hover?.(at);
    canvas.style.cursor = tool.cursor?.(at) ?? "crosshair";
  }
  update({ pointer: toMap(at.pixel) }); // Panning has moved the map since.
}

function onUp(event) {
  const ended = press;
  press = null;
  if (ended?.drag) ended.drag.end?.(located(event));
  else if (ended?.button === 0) TOOLS[state.tool].click?.(located(event));
  else if (ended?.button === 2) update({ sketch: null });
}

function abandonDrag() {
  press?.drag?.cancel?.();
  press = null;
  update({ sketch: null });
}

/** Each press steps back once: out of a drag or stroke, then out of the tool, then the selection, then the spot. */
function onEscape() {
  if (press || state.sketch?.from) abandonDrag();
  else if (state.tool !== "select" || state.selection.length) setTool("select");
  else update({ spotAt: null });
}

function commandFor({ key: typed, ctrlKey, metaKey, shiftKey, altKey, target }) {
  const key = typed?.toLowerCase();
  if (byId("dialog").open) return null;
  if (press) return key === "escape" ? onEscape : null;
  if ((ctrlKey || metaKey) && key === "s") return () => saveAfterTyping(target);
  if ((ctrlKey || metaKey) && key === "o") return () => byId("file").click();
  if (target.matches("input:not([type=checkbox], [type=range])") || altKey) return null;
  if (ctrlKey || metaKey) return { z: shiftKey ? redo : undo, y: redo }[key];
  if (key === "escape") return onEscape;
  if (target.matches("select, input")) return null;
  if (key in ARROWS && selected().length && state.opening === null) {
    return () => commit(moved(state.map, state.selection, times(ARROWS[key], NUDGE_M * (shiftKey ? 10 : 1))));
  }
  const tool = Object.keys(TOOLS).find((name) => TOOLS[name].key === key && isUsable(TOOLS[name]));
  if (tool) return () => setTool(tool);
  const zoomIn = () => zoom(1.4);
  return {
    delete: deleteSelection,
    backspace: deleteSelection,
    f: fitView,
    "+": zoomIn,
    "=": zoomIn,
    "-": () => zoom(1 / 1.4),
  }[key];
}

function saveAfterTyping(field) {
  field.blur();
  saveMap();
}

export function listen() {
  canvas.onpointerdown = (event) => {
    if (press) return;
    canvas.focus();
    canvas.setPointerCapture(event.pointerId);
    press = located(event);
  };
  canvas.onpointermove = (event) => event.isPrimary && onMove(event);
  canvas.onpointerup = (event) => event.isPrimary && onUp(event);
  canvas.onpointercancel = abandonDrag;
  canvas.onpointerleave = () => update({ pointer: null, sketch: state.sketch?.from ? state.sketch : null });
  canvas.oncontextmenu = (event) => event.preventDefault();
  canvas.onwheel = (event) => {
    event.preventDefault();
    // A pinch on a touchpad comes as small steps with Ctrl, and some mice count in lines.
    const steps = event.deltaY * (event.deltaMode ? 30 : event.ctrlKey ? 5 : 1);
    zoom(Math.exp(-0.002 * steps), located(event).point);
  };
  onkeydown = (event) => {
    if (event.key === " ") isSpaceDown = true;
    const command = commandFor(event);
    if (!command) return;
    event.preventDefault();
    command();
  };
  onkeyup = onblur = () => (isSpaceDown = false);
  ondragover = (event) => event.preventDefault();
  ondrop = (event) => {
    event.preventDefault();
    if (event.dataTransfer.files.length) openFile(event.dataTransfer.files[0]);
  };
  byId("survey-file").onchange = ({ target }) => {
    if (target.files.length) loadSurvey(target.files[0]);
    target.value = "";
  };
  byId("file").onchange = ({ target }) => {
    if (target.files.length) openFile(target.files[0]);
    target.value = "";
  };
}
