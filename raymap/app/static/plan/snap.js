// What is under the pointer, and where a drawn point should land.

import { openingAt } from "../core/edits.js";
import {
  crossing,
  direction,
  distance,
  isInside,
  least,
  nearestOn,
  plus,
  pointAt,
  along,
  roundUp,
  rounded,
} from "../core/geometry.js";
import * as maps from "../core/map.js";
import { state } from "../core/store.js";
import { inMetres } from "./view.js";

const REACH_PX = 10;
const ALIGN_PX = 6;

const offLine = (line, point) => distance(nearestOn(line, point), point);

export function wallAt(point) {
  return least(maps.onStorey("wall"), (wall) => offLine(maps.coordinates(wall), point), inMetres(REACH_PX - 2));
}

/** The topmost thing at a point: {feature, opening}, or null. */
export function thingAt(point) {
  const markers = [...maps.onStorey("transmitter"), ...maps.onStorey("blocker")];
  const marker = least(markers, (each) => distance(maps.coordinates(each), point), inMetres(REACH_PX + 3));
  if (marker) return { feature: marker, opening: null };
  const wall = wallAt(point);
  if (wall) return { feature: wall, opening: openingAt(wall, point) };
  const areas = ["column", "zone", "building"].flatMap(maps.onStorey);
  const area = areas.find((each) => isInside(maps.coordinates(each), point));
  return area ? { feature: area, opening: null } : null;
}

/** A round step that is a few pixels long. Over a picture it is finer, since the picture is the guide. */
export const gridStep = () => roundUp(inMetres(maps.onStorey("picture").length ? 0.5 : 4));
export const onGrid = (point) => point.map((value) => rounded(value, gridStep()));

/**
 * To a corner; else to a wall; else square to the last wall or in line with a corner; else to the grid.
 * `from` is where the wall that is being drawn starts, and `ignored` tells the walls that move with the point.
 */
export function snapped(point, { from = null, isFree = false, ignored = () => false } = {}) {
  if (isFree) return { point: point.map((value) => rounded(value, 0.001)) };
  const walls = maps.ofKind(state.map, "wall").filter((wall) => !ignored(wall));
  const lines = walls.filter(maps.storeyFilter()).map(maps.coordinates);
  const corners = lines.flat();
  // Corners of other storeys count too, so that storeys line up.
  const nearest = (points) => least(points, (each) => distance(each, point), inMetres(REACH_PX));
  const corner = nearest(corners) ?? nearest(walls.flatMap(maps.coordinates));
  if (corner) return { point: corner, isOnWall: true };

  const offGuide = (guide) => distance(pointAt(guide, along(guide, point)), point);
  const guideNear = (guides) => least(guides, offGuide, inMetres(ALIGN_PX));
  const square = from && guideNear(squareDirections(lines, from).map((way) => [from, plus(from, way)]));
  const wall = least(lines, (line) => offLine(line, point), inMetres(REACH_PX));
  if (wall) {
    const met = square && crossing(square, wall);
    const aim = met && distance(met, point) < inMetres(2 * REACH_PX) ? met : onGrid(point);
    return { point: nearestOn(wall, aim).map((value) => rounded(value)), isOnWall: true };
  }

  const close = corners.filter((each) => distance(each, point) < inMetres(500));
  const aligned = [
    [1, 0],
    [0, 1],
  ].map((way) => guideNear(close.map((each) => [each, plus(each, way)])));
  const [first, ...rest] = [square, ...aligned].filter(Boolean);
  if (!first) return { point: onGrid(point) };
  const second = rest.find(
    (guide) => crossing(first, guide) && distance(crossing(first, guide), point) < inMetres(REACH_PX),
  );
  const landed = second ? crossing(first, second) : pointAt(first, along(first, onGrid(point)));
  return {
    point: landed.map((value) => rounded(value)),
    guides: [first, second].filter(Boolean).map(([start]) => [start, landed]),
  };
}

/** The axes, and along and across each wall that the point lies on. */
function squareDirections(lines, point) {
  const own = lines.filter((line) => offLine(line, point) < 0.002).map((line) => direction(...line));
  return [[1, 0], ...own].flatMap(([x, y]) => [
    [x, y],
    [-y, x],
  ]);
}
