// Drawing the plan, from the bottom up.

import { shown } from "../core/dom.js";
import { openingsOf } from "../core/edits.js";
import { bounds, clamp, distance, plus, pointAt, rectangle, roundUp } from "../core/geometry.js";
import * as maps from "../core/map.js";
import { state, update, watch } from "../core/store.js";
import { context, disc, fill, label, stretch, stroke, trace } from "./brush.js";
import { ACCENT, BUILDING, INK, RAY, RED, SOURCE, materialColour, serverColour } from "./colours.js";
import { currentLayer, heatBitmaps, layerName } from "./heat.js";
import { drawReadings } from "./readings.js";
import { canvas, inMetres, measure, size, toMap, visibleArea } from "./view.js";

const MOST_RAYS = 20;
const RAY_RANGE_DB = 30;
const OUTSIDE_ALPHA = 0.18;

export function keepDrawn() {
  let frame = null;
  const redraw = () => {
    frame ??= requestAnimationFrame(() => {
      frame = null;
      draw();
    });
  };
  const ignored = ["jobs", "notices", "pointer"];
  watch(() => Object.keys(state).map((name) => ignored.includes(name) || state[name]), redraw);
  new ResizeObserver(redraw).observe(canvas);
}

function draw() {
  measure();
  [canvas.width, canvas.height] = [size.width * devicePixelRatio, size.height * devicePixelRatio];
  context.scale(devicePixelRatio, devicePixelRatio);
  const isHere = maps.storeyFilter();
  drawGrid();
  drawPictures();
  drawHeat();
  drawSource();
  drawStoreyBelow(isHere);
  drawAreas(isHere);
  drawSelection();
  drawWalls();
  drawReadings(isHere);
  drawRays();
  drawTransmitters(isHere);
  drawSketch();
  drawScale();
}

function drawGrid() {
  const [[west, south, east, north], step_m] = [visibleArea(), roundUp(inMetres(28))];
  const lines = [];
  for (let x = Math.ceil(west / step_m); x * step_m < east; x++)
    lines.push([
      [x * step_m, south],
      [x * step_m, north],
    ]);
  for (let y = Math.ceil(south / step_m); y * step_m < north; y++)
    lines.push([
      [west, y * step_m],
      [east, y * step_m],
    ]);
  stroke(lines, "#e1e6ec", 1);
}

const images = new Map();

function drawPictures() {
  const pictures = maps.ofKind(state.map, "picture");
  for (const id of images.keys()) if (!pictures.some((each) => each.id === id)) images.delete(id);
  for (const picture of maps.onStorey("picture")) {
    if (!images.has(picture.id)) {
      const onload = () => update({ picturesLoaded: state.picturesLoaded + 1 });
      images.set(picture.id, Object.assign(new Image(), { onload, src: picture.properties.image }));
    }
    const image = images.get(picture.id);
    if (image.naturalWidth) stretch(image, bounds(maps.cornersOf(picture)), state.tool === "scale" ? 1 : 0.55);
  }
}

function drawHeat() {
  const bitmaps = heatBitmaps();
  if (!bitmaps) return;
  const { west_m, south_m, step_m, columns, rows } = state.heat.grid;
  const area = [west_m, south_m, west_m + columns * step_m, south_m + rows * step_m];
  const isSmooth = !currentLayer().classes;
  // It pales under the drawing tools, so that the picture can be traced.
  const alpha = state.heatOpacity * (["select", "transmitter"].includes(state.tool) ? 1 : 0.4);
  const floor = state.plan?.floor ?? [];
  const parts = [[bitmaps.whole, floor.length ? floor : [rectangle(area)], alpha]];
  if (floor.length) parts.push([bitmaps.reached, [...floor, rectangle(area)], alpha * OUTSIDE_ALPHA]);
  for (const [bitmap, rings, own] of parts) {
    context.save();
    trace(rings);
    context.clip("evenodd");
    stretch(bitmap, area, own, isSmooth);
    context.restore();
  }
}

/** Faintly, so that a wall which the reader lost shows, and can be traced. */
function drawSource() {
  const isOffered = state.tool === "take";
  stroke(maps.sourceLines(), SOURCE, isOffered ? 2 : 0.7, { alpha: isOffered ? 1 : 0.8 });
}

/** Faintly, to draw a new storey by. */
function drawStoreyBelow(isHere) {
  if (state.tool === "select") return;
  const { elevation_m } = maps.currentLevel();
  const isBelow = (wall) =>
    !isHere(wall) && Math.abs(wall.properties.base_m + wall.properties.height_m - elevation_m) < 0.6;
  stroke(maps.ofKind(state.map, "wall").filter(isBelow).map(maps.coordinates), INK, 2, { alpha: 0.2 });
}

function drawAreas(isHere) {
  const hasWalls = maps.ofKind(state.map, "wall").length > 0;
  for (const each of state.map.features) {
    if (!each.geometry || !isHere(each)) continue;
    const [kind, rings] = [maps.kindOf(each), maps.coordinates(each)];
    if (kind === "building") fill(rings, hasWalls ? `${BUILDING}55` : BUILDING);
    if (kind === "building") stroke(rings, "#56626f", 0.8);
    if (kind === "column") fill(rings, materialColour(each.properties.material));
    if (kind === "column") stroke(rings, INK, 1);
    if (kind === "zone") stroke(rings, INK, 1, { dash: [2, 3] });
    if (kind === "slab") stroke(rings.slice(1), INK, 1, { dash: [8, 4] });
    if (kind === "blocker") disc(rings, 3.5, INK, "white", 1);
  }
  for (const [material, segments] of Object.entries(state.plan?.lines ?? {})) {
    const lines = segments.map(([x1, y1, x2, y2]) => [
      [x1, y1],
      [x2, y2],
    ]);
    stroke(lines, INK, thinnest() + 1);
    stroke(lines, materialColour(material), thinnest() - 0.5);
  }
}

const thinnest = () => clamp(state.view.pxPerM / 6, 1, 3);
const span = (wall, { offset_m, width_m }) =>
  [offset_m, offset_m + width_m].map((at) => pointAt(maps.coordinates(wall), at));

function widthOf({ properties }, usual = maps.materials()) {
  return Math.max(
    Math.min(properties.thickness_m ?? usual.get(properties.material) ?? 0.1, 1) * state.view.pxPerM,
    thinnest(),
  );
}

function drawWalls() {
  const usual = maps.materials();
  const walls = maps.onStorey("wall").map((wall) => [wall, [maps.coordinates(wall)], widthOf(wall, usual)]);
  walls.sort((a, b) => a[2] - b[2]); // A thick wall hides the ends of the thin ones that meet it.
  const place = (end) => String(end.map((value) => Math.round(100 * value)));
  const ends = Map.groupBy(
    walls.flatMap(([, [line]]) => line),
    place,
  );
  const body = (line, colour, width_px) => {
    stroke(line, colour, width_px);
    for (const end of line[0]) if (ends.get(place(end)).length > 1) disc(end, width_px / 2, colour, "transparent");
  };
  for (const [, line, width_px] of walls) body(line, INK, width_px + 1.6);
  for (const [wall, line, width_px] of walls) body(line, materialColour(wall.properties.material), width_px);
  for (const [wall, , width_px] of walls) {
    for (const opening of openingsOf(wall)) {
      const [line, own_px] = [[span(wall, opening)], width_px + (opening.kind === "door" ? 2 : 0)];
      stroke(line, opening.material ? INK : "#eef1f5", own_px + 1.8);
      if (opening.material) stroke(line, materialColour(opening.material), own_px);
      else stroke(line, INK, 1, { dash: [2, 3] });
    }
  }
}

function drawSelection() {
  for (const each of maps.selected()) {
    const kind = maps.kindOf(each);
    if (kind === "wall") {
      const opening = openingsOf(each)[state.opening];
      stroke([opening ? span(each, opening) : maps.coordinates(each)], ACCENT, widthOf(each) + 11, {
        cap: "round",
        alpha: 0.75,
      });
    } else if (each.geometry.type === "Point") disc(maps.coordinates(each), 14, `${ACCENT}55`, ACCENT, 1.5);
    else stroke(maps.coordinates(each), ACCENT, 3);
  }
}

function drawRays() {
  const paths = state.spot?.paths ?? [];
  for (const path of paths.slice(0, MOST_RAYS).reverse()) {
    const strength = 1 + (path.gain_db - paths[0].gain_db) / RAY_RANGE_DB;
    if (strength <= 0) continue;
    stroke([path.points], RAY, 0.6 + 1.4 * strength, { alpha: 0.45 + 0.55 * strength });
  }
  const chosen = paths[state.path];
  if (chosen) stroke([chosen.points], "white", 4.5);
  if (chosen) stroke([chosen.points], RED, 2.5);
  const walls = state.path < 0 ? state.spot?.straight : state.spot?.walls?.filter(({ path }) => path === state.path);
  if (state.path < 0 && state.spot) stroke([[state.spot.from, state.spot.point]], RED, 2.5, { dash: [7, 4] });
  for (const { x, y, loss_db } of walls ?? []) {
    disc([x, y], 3.5, RED, "white", 1.5);
    label(loss_db === null ? "blocked" : `${shown(loss_db)} dB`, [x, y], 0, -13);
  }
  if (state.spotAt) disc(state.spotAt, 5.5, INK);
}

function drawTransmitters(isHere) {
  for (const each of maps.ofKind(state.map, "transmitter")) {
    const [point, { name }] = [maps.coordinates(each), each.properties];
    const server = layerName() === "best_server" ? (state.heat?.servers.indexOf(name) ?? -1) : -1;
    context.globalAlpha = isHere(each) ? 1 : 0.4;
    const { azimuth_deg = 0 } = each.antenna ?? {};
    const way = [Math.cos, Math.sin].map((part) => part((azimuth_deg * Math.PI) / 180) * inMetres(24));
    if (maps.isAimed(each)) stroke([[point, plus(point, way)]], INK, 3.5, { cap: "round" });
    disc(point, 10, INK, INK, 1);
    disc(point, 8.5, server < 0 ? RED : serverColour(server), "white", 2.5);
    disc(point, 1.5, "white");
    label(name.slice(0, 24), point, 0, -19);
    context.globalAlpha = 1;
  }
}

function drawSketch() {
  const [only, ...others] = maps.selected();
  if (only && !others.length && maps.kindOf(only) === "wall" && state.opening === null) {
    for (const end of maps.coordinates(only)) disc(end, 5, "white", ACCENT);
  }
  if (state.ruler) stroke([state.ruler], ACCENT, 3.5, { cap: "round" });
  const { line, box, snap, isMeasured } = state.sketch ?? {};
  if (box) stroke([rectangle(box)], ACCENT, 1.5, { dash: [5, 3] });
  stroke(snap?.guides ?? [], ACCENT, 1, { dash: [3, 4] });
  if (line) stroke([line], ACCENT, 3.5, { cap: "round" });
  if (snap) disc(snap.point, snap.isOnWall ? 6 : 3.5, snap.isOnWall ? "white" : ACCENT, ACCENT);
  for (const side of line && isMeasured ? [line.slice(0, 2), line.slice(1, 3)] : []) {
    const length_m = side.length === 2 ? distance(...side) : 0;
    if (length_m) label(`${shown(length_m, 2)} m`, pointAt(side, length_m / 2), 0, -14);
  }
}

function drawScale() {
  const length_m = roundUp(inMetres(50));
  const [x, y] = toMap([size.width - 150, size.height - 22]);
  const tick_m = inMetres(5);
  stroke(
    [
      [
        [x - length_m, y + tick_m],
        [x - length_m, y],
        [x, y],
        [x, y + tick_m],
      ],
    ],
    INK,
    1.5,
  );
  label(`${Number(length_m.toPrecision(1))} m`, [x - length_m / 2, y], 0, -10);
}
