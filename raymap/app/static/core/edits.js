// Edits that touch more than one value.

import { along, clamp, distance, minus, plus, rounded, times } from "./geometry.js";
import * as maps from "./map.js";
import { commit, select, state } from "./store.js";

export const SHORTEST_WALL_M = 0.02;
const OUTDOOR_POWER_DBM = 30;
const JOINED_M = 0.002;
const OPENINGS = {
  door: { kind: "door", width_m: 0.9, sill_m: 0, height_m: 2.1, material: "wood" },
  window: { kind: "window", width_m: 1.2, sill_m: 0.9, height_m: 1.4, material: "glass" },
};

export const lengthOf = (wall) => distance(...maps.coordinates(wall));
export const openingsOf = (wall) => wall.properties.openings ?? [];

export function newWall(start, end) {
  const { elevation_m, height_m } = maps.currentLevel();
  return maps.feature("wall", { ...state.pen, base_m: elevation_m, height_m }, "LineString", [start, end]);
}

export function newTransmitter(map, position) {
  const last = maps.ofKind(map, "transmitter").at(-1);
  const name = maps.unusedName(map, "transmitter", (number) => `AP-${number}`);
  const power_dbm = last
    ? (last.properties.power_dbm ?? maps.DEFAULT_POWER_DBM)
    : maps.isOutdoor(map)
      ? OUTDOOR_POWER_DBM
      : maps.DEFAULT_POWER_DBM;
  return { ...maps.feature("transmitter", { name, power_dbm }, "Point", position), antenna: last?.antenna };
}

export function fitted(opening, length_m) {
  const width_m = Math.min(opening.width_m, length_m);
  return { ...opening, width_m, offset_m: rounded(clamp(opening.offset_m, 0, length_m - width_m)) };
}

/** A door or window between two distances along a wall, or of the usual width if they are close. */
export function newOpening(kind, wall, from_m, to_m) {
  const isDrawn = Math.abs(to_m - from_m) >= 0.3;
  const width_m = isDrawn ? rounded(Math.abs(to_m - from_m), 0.01) : OPENINGS[kind].width_m;
  return fitted({ ...OPENINGS[kind], width_m, offset_m: rounded((from_m + to_m - width_m) / 2, 0.01) }, lengthOf(wall));
}

export function withOpening(wall, index, changes) {
  const openings = openingsOf(wall).map((each, at) =>
    at === index ? fitted({ ...each, ...changes }, lengthOf(wall)) : each,
  );
  return maps.withProperties(wall, { openings });
}

/** The wall between new ends. Its doors and windows keep their distance from an end that stays. */
export function withEnds(wall, ends) {
  const [old, length_m] = [maps.coordinates(wall), distance(...ends)];
  if (length_m < SHORTEST_WALL_M) return wall;
  const shift_m = distance(old[1], ends[1]) === 0 ? length_m - lengthOf(wall) : 0;
  const openings = openingsOf(wall).map((each) => fitted({ ...each, offset_m: each.offset_m + shift_m }, length_m));
  return maps.withProperties(maps.withPoints(wall, ends), { openings });
}

/** Move the ends of this storey's walls that lie on any of the corners, so that rooms stay closed. */
export function withCornersMoved(map, corners, move, isFree = () => true) {
  const isHere = maps.storeyFilter();
  const isJoined = (end) => corners.some((corner) => distance(corner, end) < JOINED_M);
  return maps.mapped(map, (each) => {
    if (maps.kindOf(each) !== "wall" || !isHere(each) || !isFree(each)) return each;
    const ends = maps.coordinates(each);
    return ends.some(isJoined)
      ? withEnds(
          each,
          ends.map((end) => (isJoined(end) ? move(end) : end)),
        )
      : each;
  });
}

export function moved(map, ids, shift, { alone = false } = {}) {
  const move = (point) => plus(point, shift).map((value) => rounded(value));
  const corners = maps
    .ofKind(map, "wall")
    .filter(({ id }) => ids.includes(id))
    .flatMap(maps.coordinates);
  const stretched = alone ? map : withCornersMoved(map, corners, move, ({ id }) => !ids.includes(id));
  return maps.edited(stretched, ids, (each) => maps.transformed(each, move));
}

/** Scale features about a point. Doors and windows grow with their wall. */
export function scaled(map, ids, centre, factor) {
  const move = (point) => plus(centre, times(minus(point, centre), factor)).map((value) => rounded(value));
  return maps.edited(map, ids, (each) => {
    const grown = maps.transformed(each, move);
    const grow = (one) => ({ ...one, offset_m: one.offset_m * factor, width_m: one.width_m * factor });
    const openings = openingsOf(each).map((one) => fitted(grow(one), lengthOf(grown)));
    return openings.length ? maps.withProperties(grown, { openings }) : grown;
  });
}

export function openingAt(wall, point) {
  const along_m = along(maps.coordinates(wall), point);
  const index = openingsOf(wall).findLastIndex(
    (each) => along_m >= each.offset_m && along_m <= each.offset_m + each.width_m,
  );
  return index < 0 ? null : index;
}

export function deleteSelection() {
  const { map, selection, opening } = state;
  if (!maps.selected().length || state.isDragging) return;
  const closed = (wall) => maps.withProperties(wall, { openings: openingsOf(wall).filter((_, at) => at !== opening) });
  commit(opening === null ? maps.without(map, selection) : maps.edited(map, selection, closed));
  select([]);
}
