// The Select tool: picking, moving and reshaping things, and asking about a spot.

import { moved, openingsOf, withCornersMoved, withOpening } from "../core/edits.js";
import { along, bounds, distance, minus, rounded } from "../core/geometry.js";
import * as maps from "../core/map.js";
import { followSurface } from "../core/radio.js";
import { commit, select, state, update } from "../core/store.js";
import { gridStep, onGrid, snapped, thingAt } from "./snap.js";
import { inMetres } from "./view.js";

const HANDLE_PX = 9;
const isLarge = (feature) => ["building", "zone"].includes(maps.kindOf(feature));

/** A drag that shows `change(map at its start, pointer)` as it goes, and is one step of the history. */
export function editingDrag(change) {
  const before = state.map;
  return {
    move: (at) => update({ map: change(before, at), isDragging: true }),
    end: () => {
      commit(state.map, before);
      update({ isDragging: false, sketch: null });
    },
    cancel: () => update({ map: before, isDragging: false, sketch: null }),
  };
}

function handleAt(point) {
  const walls = maps.selected().filter((each) => maps.kindOf(each) === "wall");
  if (walls.length !== 1 || state.opening !== null) return null;
  return maps.coordinates(walls[0]).find((end) => distance(end, point) < inMetres(HANDLE_PX));
}

function cornerDrag(corner) {
  const [wall] = maps.selected().filter((each) => maps.kindOf(each) === "wall");
  const from = maps.coordinates(wall).find((end) => end !== corner);
  const joined = maps
    .onStorey("wall")
    .filter((each) => maps.coordinates(each).some((end) => distance(end, corner) < 0.002));
  return editingDrag((map, { point, altKey }) => {
    const snap = snapped(point, { from, isFree: altKey, ignored: ({ id }) => joined.some((each) => each.id === id) });
    update({ sketch: { snap } });
    return withCornersMoved(
      map,
      [corner],
      () => snap.point,
      ({ id }) => !altKey || id === wall.id,
    );
  });
}

function openingDrag(wall, index, start) {
  const line = maps.coordinates(wall);
  const grip_m = along(line, start) - openingsOf(wall)[index].offset_m;
  return editingDrag((map, { point }) => {
    const offset_m = rounded(along(line, point) - grip_m, gridStep());
    return maps.edited(map, [wall.id], (each) => withOpening(each, index, { offset_m }));
  });
}

function movingDrag(gripped, start) {
  const { selection } = state;
  const drag = editingDrag((map, { point, altKey }) =>
    moved(map, selection, onGrid(minus(point, start)), { alone: altKey }),
  );
  if (selection.length > 1 || maps.kindOf(gripped) !== "transmitter" || !maps.isOutdoor(state.map)) return drag;
  const end = () => {
    drag.end();
    followSurface(gripped, maps.selected()[0]);
  };
  return { ...drag, end };
}

function boxDrag(start) {
  return {
    move: ({ point }) => update({ sketch: { box: bounds([start, point]) } }),
    end: () => {
      const [west, south, east, north] = state.sketch.box;
      const isIn = ([x, y]) => west <= x && x <= east && south <= y && y <= north;
      const things = ["wall", "column", "building", "zone", "blocker", "transmitter"].flatMap(maps.onStorey);
      select(things.filter((each) => maps.cornersOf(each).every(isIn)).map(({ id }) => id));
      update({ sketch: null });
    },
  };
}

export const selectTool = {
  label: "Select",
  key: "v",
  icon: "M6 3l13 9-6 1.5L10 20z",
  hint: () =>
    state.selection.length
      ? "Drag to move it; with Alt, joined walls stay behind. Delete removes it."
      : "Click a spot for its rays, or a thing to edit it. Drag to pan, scroll to zoom, Shift-drag to select many.",

  cursor({ point }) {
    const thing = thingAt(point);
    return handleAt(point) || (thing && !isLarge(thing.feature)) ? "move" : "default";
  },

  click({ point, shiftKey }) {
    const thing = thingAt(point);
    const id = thing?.feature.id;
    const { selection } = state;
    if (shiftKey)
      return thing && select(selection.includes(id) ? selection.filter((each) => each !== id) : [...selection, id]);
    select(thing ? [id] : [], thing?.opening);
    const hasTransmitter = maps.ofKind(state.map, "transmitter").length > 0;
    if (hasTransmitter && (!thing || isLarge(thing.feature))) update({ spotAt: onGrid(point) });
  },

  /** Gives nothing where the drag should pan. */
  drag({ point: start, shiftKey }) {
    if (shiftKey) return boxDrag(start);
    if (handleAt(start)) return cornerDrag(handleAt(start));
    const thing = thingAt(start);
    const isSelected = state.selection.includes(thing?.feature.id);
    // A city is mostly buildings, so one moves only once it has been clicked.
    if (!thing || (isLarge(thing.feature) && !isSelected)) return null;
    const isInGroup = isSelected && state.selection.length > 1;
    if (!isInGroup) select([thing.feature.id], thing.opening);
    if (state.opening !== null) return openingDrag(thing.feature, thing.opening, start);
    return movingDrag(thing.feature, start);
  },
};
