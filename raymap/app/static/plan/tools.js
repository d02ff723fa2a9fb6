// The tools. Each may answer `hover`, `click` and `drag`, which are given the pointer's map point and its keys.

import { SHORTEST_WALL_M, moved, newOpening, newTransmitter, newWall, openingsOf } from "../core/edits.js";
import { along, bounds, distance, minus, pointAt, rectangle } from "../core/geometry.js";
import * as maps from "../core/map.js";
import { mountHeight } from "../core/radio.js";
import { commit, select, state, update } from "../core/store.js";
import { addReading } from "../core/survey.js";
import { askForScale } from "../panels/scale.js";
import { eraseTool, takeTool } from "./mend.js";
import { editingDrag, selectTool } from "./select.js";
import { onGrid, snapped, wallAt } from "./snap.js";

export const setTool = (tool) => update({ tool, sketch: null, selection: [], opening: null });

/** Two points, by two clicks or by one drag. `finish` gives the start of the next stroke, if there is one. */
function twoPoints({ shape = (from, to) => [from, to], finish, snaps = true, isSquared = false, drags = true }) {
  const land = ({ point, altKey }) =>
    snapped(point, { from: isSquared ? state.sketch?.from : null, isFree: altKey || !snaps });
  const hover = (at) => {
    const [snap, { from, first } = {}] = [land(at), state.sketch ?? undefined];
    update({ sketch: { from, first, snap, line: from && shape(from, snap.point), isMeasured: snaps } });
  };
  const click = (at) => {
    const [{ point }, { from, first = point } = {}] = [land(at), state.sketch ?? undefined];
    const next = !from ? point : distance(from, point) >= SHORTEST_WALL_M && finish(from, point, first);
    update({ sketch: next ? { from: next, first } : null });
  };
  const drag = (at) => {
    const isChain = Boolean(state.sketch?.from);
    if (!isChain) click(at);
    const end = (last) => {
      click(last);
      if (!isChain) update({ sketch: null });
    };
    return { move: hover, end };
  };
  return { hover, click, drag: drags ? drag : null };
}

function addWall(from, to, first) {
  commit(maps.added(state.map, newWall(from, to)));
  return distance(to, first) < SHORTEST_WALL_M ? null : to;
}

/** A side that a neighbour's wall already covers is left out. */
function addRoom(from, to) {
  if (minus(from, to).some((size_m) => Math.abs(size_m) < SHORTEST_WALL_M)) return from;
  const corners = rectangle(bounds([from, to]));
  const lines = maps.onStorey("wall").map(maps.coordinates);
  const sides = corners.slice(1).flatMap((end, index) => uncovered([corners[index], end], lines));
  commit(maps.added(state.map, ...sides.map((side) => newWall(...side))));
  return null;
}

/** The stretches of a side that none of the lines run along. */
function uncovered(side, lines) {
  const isAlong = (line) => line.every((end) => distance(pointAt(side, along(side, end)), end) < 0.002);
  const spans = lines.filter(isAlong).map((line) => line.map((end) => along(side, end)).sort((a, b) => a - b));
  const length_m = distance(...side);
  const gaps = [];
  let reached_m = 0;
  for (const [from_m, to_m] of [...spans.sort((a, b) => a[0] - b[0]), [length_m, length_m]]) {
    if (Math.min(from_m, length_m) - reached_m >= SHORTEST_WALL_M) gaps.push([reached_m, Math.min(from_m, length_m)]);
    reached_m = Math.max(reached_m, to_m);
  }
  return gaps.map((gap) => gap.map((at_m) => pointAt(side, at_m).map((value) => Number(value.toFixed(6)))));
}

function openingTool(kind) {
  const between = (wall, from, to) =>
    newOpening(kind, wall, ...[from, to].map((point) => along(maps.coordinates(wall), point)));
  const show = (wall, from, to) => {
    const { offset_m, width_m } = between(wall, from, to);
    update({ sketch: { line: [offset_m, offset_m + width_m].map((at_m) => pointAt(maps.coordinates(wall), at_m)) } });
  };
  const add = (wall, from, to) => {
    const openings = [...openingsOf(wall), between(wall, from, to)];
    commit(maps.edited(state.map, [wall.id], (each) => maps.withProperties(each, { openings })));
    select([wall.id], openings.length - 1);
    update({ sketch: null });
  };
  return {
    hint: () => `Click a wall to put a ${kind} in it, or drag along the wall to set the width.`,
    hover: ({ point }) => (wallAt(point) ? show(wallAt(point), point, point) : update({ sketch: null })),
    click: ({ point }) => wallAt(point) && add(wallAt(point), point, point),
    drag({ point: from }) {
      const wall = wallAt(from);
      return wall && { move: ({ point }) => show(wall, from, point), end: ({ point }) => add(wall, from, point) };
    },
  };
}

async function addTransmitter({ point }) {
  const plan = onGrid(point);
  setTool("select");
  const z = await mountHeight(plan);
  if (z === undefined) return;
  const transmitter = newTransmitter(state.map, [...plan, z]);
  commit(maps.added(state.map, transmitter));
  select([transmitter.id]);
}

const pictureIds = () => maps.onStorey("picture").map(({ id }) => id);

export const TOOLS = {
  select: selectTool,
  wall: {
    label: "Wall",
    key: "w",
    icon: "M4 19L10 6l10 7M4 19h.01",
    hint: () =>
      state.sketch?.from
        ? "Click the next corner. Esc or a double click ends the wall, and Alt turns snapping off."
        : "Click where the wall starts. Drag with the right button to pan.",
    ...twoPoints({ finish: addWall, isSquared: true }),
  },
  room: {
    label: "Room",
    key: "r",
    icon: "M4 5h16v14H4z",
    hint: () => "Drag from one corner of the room to the opposite one, or click the two.",
    ...twoPoints({ finish: addRoom, shape: (from, to) => rectangle(bounds([from, to])) }),
  },
  take: takeTool,
  erase: eraseTool,
  door: { label: "Door", key: "d", icon: "M2 19h5V7a12 12 0 0 1 11 12h4", ...openingTool("door") },
  window: { label: "Window", key: "n", icon: "M2 12h4M18 12h4M6 8h12v8H6zM6 12h12", ...openingTool("window") },
  transmitter: {
    label: "Access point",
    key: "a",
    icon: "M12 19h.01M8.5 15.5a5 5 0 0 1 7 0M5.5 12.3a9.3 9.3 0 0 1 13 0M2.5 9a13.6 13.6 0 0 1 19 0",
    hint: () => "Click where the access point goes.",
    click: addTransmitter,
  },
  reading: {
    label: "Reading",
    key: "e",
    icon: "M5 19v-3M10 19v-7M15 19V8M20 19V4",
    hint: () => "Click where you measured, and type the power under Survey.",
    click: ({ point }) => addReading(point),
  },
  scale: {
    label: "Scale",
    key: "s",
    icon: "M3 8h18v8H3zM7.5 8v3M12 8v4M16.5 8v3",
    needsPicture: true,
    hint: () =>
      state.sketch?.from
        ? "Now click the other end."
        : "Set the scale: click both ends of something whose length you know.",
    ...twoPoints({ finish: (from, to) => void askForScale(from, to), snaps: false, drags: false }),
  },
  align: {
    label: "Move picture",
    key: "m",
    icon: "M12 3v18M3 12h18M9 6l3-3 3 3M9 18l3 3 3-3M6 9l-3 3 3 3M18 9l3 3-3 3",
    needsPicture: true,
    hint: () => "Drag the picture until it lines up with the walls.",
    cursor: () => "move",
    drag: ({ point: start }) => editingDrag((map, { point }) => moved(map, pictureIds(), minus(point, start))),
  },
};

export const isUsable = (tool) =>
  (!tool.needsPicture || pictureIds().length > 0) && (!tool.needsSource || maps.sourceLines().length > 0);
