// Between the map and the screen. All of it is done here in double precision, which UTM coordinates need.

import { byId } from "../core/dom.js";
import { bounds, clamp } from "../core/geometry.js";
import { cornersOf } from "../core/map.js";
import { state, update } from "../core/store.js";

const MARGIN_PX = 40;
const LEGEND_PX = 70;
const [LEAST_PX_PER_M, MOST_PX_PER_M] = [0.005, 2000];

export const canvas = byId("plan");

// Reading the size from the element would force a layout for every point.
export const size = { width: 0, height: 0 };

export function measure() {
  Object.assign(size, { width: canvas.clientWidth, height: canvas.clientHeight });
}

export function toScreen([x, y]) {
  const { view } = state;
  return [size.width / 2 + (x - view.x) * view.pxPerM, size.height / 2 - (y - view.y) * view.pxPerM];
}

export function toMap([left, top]) {
  const { view } = state;
  return [view.x + (left - size.width / 2) / view.pxPerM, view.y - (top - size.height / 2) / view.pxPerM];
}

export const inMetres = (pixels) => pixels / state.view.pxPerM;
export const visibleArea = () => bounds([toMap([0, 0]), toMap([size.width, size.height])]);

export function pan(right_px, down_px) {
  const { view } = state;
  update({ view: { ...view, x: view.x - inMetres(right_px), y: view.y + inMetres(down_px) } });
}

export function zoom(factor, [x, y] = [state.view.x, state.view.y]) {
  const { view } = state;
  const pxPerM = clamp(view.pxPerM * factor, LEAST_PX_PER_M, MOST_PX_PER_M);
  const shrink = view.pxPerM / pxPerM;
  update({ view: { x: x + (view.x - x) * shrink, y: y + (view.y - y) * shrink, pxPerM } });
}

export function fitView() {
  measure();
  const corners = state.map.features.filter(({ properties }) => properties.role !== "terrain").flatMap(cornersOf);
  const [west, south, east, north] = corners.length ? bounds(corners) : [0, 0, 20, 12];
  const across = (size.width - 2 * MARGIN_PX) / Math.max(east - west, 4);
  const up = (size.height - 2 * MARGIN_PX - LEGEND_PX) / Math.max(north - south, 4);
  const pxPerM = clamp(Math.min(across, up), LEAST_PX_PER_M, MOST_PX_PER_M);
  update({ view: { x: (west + east) / 2, y: (south + north) / 2 - LEGEND_PX / 2 / pxPerM, pxPerM } });
}
