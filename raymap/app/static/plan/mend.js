// The tools that mend a reading quickly: one removes many walls at a stroke, and one makes a wall of a source line.

import { newWall } from "../core/edits.js";
import { along, bounds, crossing, distance, least, nearestOn, pointAt, rounded } from "../core/geometry.js";
import * as maps from "../core/map.js";
import { commit, select, state, update } from "../core/store.js";
import { thingAt } from "./snap.js";
import { inMetres } from "./view.js";

const ERASED = ["wall", "column"];
const REACH_PX = 10;
const JOIN_M = 0.5;

function erase(ids) {
  if (ids.length) commit(maps.without(state.map, ids));
  update({ sketch: null, selection: [] });
}

/** Those that lie wholly in the box, so that the long walls round some furniture stay. */
function inBox([west, south, east, north]) {
  const isIn = ([x, y]) => west <= x && x <= east && south <= y && y <= north;
  const things = ERASED.flatMap(maps.onStorey).filter((each) => maps.cornersOf(each).every(isIn));
  return things.map(({ id }) => id);
}

export const eraseTool = {
  label: "Erase",
  key: "x",
  icon: "M9 19h11M9 19l-5-5 9-9 7 7-7 7M8 10l7 7",
  hint: () => "Click a wall to remove it, or drag a box round many. Drag with the right button to pan.",
  click({ point }) {
    const feature = thingAt(point)?.feature;
    erase(feature && ERASED.includes(maps.kindOf(feature)) ? [feature.id] : []);
  },
  drag: ({ point: start }) => ({
    move({ point }) {
      update({ sketch: { box: bounds([start, point]) } });
      select(inBox(state.sketch.box));
    },
    end: () => erase(state.selection),
    cancel: () => select([]),
  }),
};

const offLine = (line, point) => distance(nearestOn(line, point), point);

/** The source line at a point, with its ends moved onto the walls that it nearly meets. */
function lineAt(point) {
  const lines = maps.sourceLines().filter((line) => distance(...line) > 0.1);
  const line = least(lines, (each) => offLine(each, point), inMetres(REACH_PX));
  const walls = maps.onStorey("wall").map(maps.coordinates);
  if (!line || walls.some((wall) => line.every((end) => offLine(wall, end) < 0.01))) return null;
  const stops = walls.flatMap((wall) => {
    const met = crossing(line, wall);
    const inLine = wall.filter((end) => distance(pointAt(line, along(line, end)), end) < 0.1);
    return met && offLine(wall, met) < 0.01 ? [met] : inLine;
  });
  const reach_m = Math.min(JOIN_M, distance(...line) / 3);
  return line.map((end) => (least(stops, (stop) => distance(stop, end), reach_m) ?? end).map((at) => rounded(at)));
}

export const takeTool = {
  label: "Take line",
  key: "t",
  icon: "M3 7h3M10 7h4M18 7h3M12 12v8M8 16h8",
  needsSource: true,
  hint: () => "Click one of the thin violet lines to make a wall of it. Where there is none, use Wall.",
  hover({ point }) {
    const line = lineAt(point);
    update({ sketch: line && { line } });
  },
  click({ point }) {
    const line = lineAt(point);
    if (line) commit(maps.added(state.map, newWall(...line)));
    update({ sketch: null });
  },
};
