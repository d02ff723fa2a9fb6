// Asking how long the line is that was marked on the picture.

import { byId, h, render } from "../core/dom.js";
import { scaled } from "../core/edits.js";
import { findWalls } from "../core/finding.js";
import { bounds, distance } from "../core/geometry.js";
import * as maps from "../core/map.js";
import { commit, notify, state, update } from "../core/store.js";
import { fitView } from "../plan/view.js";
import { button } from "./fields.js";

const UNITS_M = { "": 1, m: 1, cm: 0.01, mm: 0.001, ft: 0.3048, "'": 0.3048, in: 0.0254, '"': 0.0254 };
const WIDTHS_M = [0.5, 5000];

/** Metres from "4.2", "4,2 m", "4200 mm" or "13' 9"". NaN if it is no length. */
function parseLength(text) {
  const part = /(\d+(?:[.,]\d+)?|[.,]\d+)\s*(mm|cm|m|ft|in|'|")?[\s-]*/g;
  const plain = text.trim().toLowerCase();
  const parts = [...plain.matchAll(part)];
  if (plain.replace(part, "") || (parts.length > 1 && parts.some(([, , unit]) => !unit))) return NaN;
  return parts.reduce((sum, [, number, unit = ""]) => sum + Number(number.replace(",", ".")) * UNITS_M[unit], 0);
}

function fault(length_m, width_m) {
  if (!(length_m > 0)) return "Give a length such as 4.2, 4200 mm or 13 ft 9 in.";
  const isSane = width_m >= WIDTHS_M[0] && width_m <= WIDTHS_M[1];
  return isSane ? "" : `The picture would be ${Number(width_m.toPrecision(3))} m wide. Add the unit, such as mm.`;
}

export function askForScale(from, to) {
  const dialog = byId("dialog");
  const [picture] = maps.onStorey("picture");
  if (!picture) return;
  const drawn = ["wall", "column", "zone", "blocker", "transmitter"].flatMap(maps.onStorey);
  const hasFound = drawn.some((each) => each.isFound);
  const onsubmit = (event) => {
    event.preventDefault();
    const { known, withDrawn } = Object.fromEntries(new FormData(event.target));
    const length_m = parseLength(known);
    const factor = length_m / distance(from, to);
    const [west, south, east] = bounds(maps.cornersOf(picture));
    byId("fault").textContent = fault(length_m, (east - west) * factor);
    if (byId("fault").textContent) return;
    const ids = [picture, ...(withDrawn ? drawn : [])].map(({ id }) => id);
    const map = scaled(state.map, ids, [west, south], factor);
    commit(maps.edited(map, [picture.id], (each) => ({ ...each, isUnscaled: false, isScaleFound: false })));
    dialog.close();
    update({ tool: drawn.length ? "select" : "wall", sketch: null });
    fitView();
    // Their thickness, and what was taken for one, went by the old scale.
    const action = hasFound ? { label: "Find the walls again", run: findWalls } : null;
    update({ source: hasFound ? [] : state.source, notices: state.notices.filter((notice) => notice.action?.label !== "Set the scale") });
    notify(`The picture is ${((east - west) * factor).toFixed(1)} m wide.`, { action });
  };
  render(dialog);
  render(
    dialog,
    h(
      "form",
      { onsubmit },
      h("h1", null, "How long is that line?"),
      h(
        "label",
        { class: "field" },
        "Length",
        h("input", { name: "known", placeholder: "4.2 m, 4200 mm, 14 ft", autocomplete: "off" }),
      ),
      drawn.length > 0 &&
        h(
          "label",
          { class: "check" },
          h("input", { type: "checkbox", name: "withDrawn", checked: hasFound }),
          "Scale what is drawn with it",
        ),
      h("p", { id: "fault", class: "faint", role: "alert" }),
      h(
        "div",
        { class: "row" },
        button("Cancel", () => dialog.close()),
        h("button", { class: "primary" }, "Set the scale"),
      ),
    ),
  );
  dialog.onclose = () => update({ ruler: null });
  update({ ruler: [from, to] });
  dialog.showModal();
}
