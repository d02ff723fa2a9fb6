// The heat map's layers: their scales, their bitmap, and the share of the floor that is covered.

import { shown } from "../core/dom.js";
import { ofKind } from "../core/map.js";
import { state } from "../core/store.js";
import { BUILDING, COOL_WARM, MAGMA, VIRIDIS, channels, ramp, serverColour } from "./colours.js";

export const UNCOVERED = "#b4bbc4";

// The scales do not follow the values, so that colours hold still during a drag.
export const LAYERS = new Map([
  ["power", { title: "Received power", unit: "dBm", colours: VIRIDIS, range: () => powerRange() }],
  ["path_loss", { title: "Path loss", unit: "dB", colours: VIRIDIS.toReversed(), range: () => lossRange() }],
  [
    "los",
    {
      title: "Line of sight",
      classes: () => [
        ["NLOS", "#7f8fa6"],
        ["LOS", "#ffe680"],
      ],
    },
  ],
  [
    "best_server",
    { title: "Best server", classes: () => state.heat.servers.map((name, at) => [name, serverColour(at)]) },
  ],
  ["sinr", { title: "SINR", unit: "dB", colours: VIRIDIS, range: () => [-10, 50] }],
  ["delay_spread", { title: "Delay spread", unit: "ns", colours: MAGMA, range: () => [0, isWide() ? 400 : 40] }],
  ["remainder_share", { title: "Remainder's share", unit: "", colours: MAGMA, range: () => [0, 1] }],
  ["difference", { title: "Loss minus model", unit: "dB", colours: COOL_WARM, range: () => [-30, 30] }],
]);

const isWide = () => state.heat.grid.step_m * Math.max(state.heat.grid.columns, state.heat.grid.rows) > 150;
const powerRange = () => [state.settings.threshold_dbm, state.settings.threshold_dbm + (isWide() ? 60 : 40)];

function lossRange() {
  const low = 10 * Math.round(2 * Math.log10(state.settings.frequency_ghz)) + (isWide() ? 60 : 40);
  return [low, low + (isWide() ? 80 : 60)];
}

export const layerName = () => (LAYERS.has(state.settings.layer) ? state.settings.layer : "power");
export const currentLayer = () => LAYERS.get(layerName());
const currentValues = () => state.heat?.layers[layerName()];

function painter() {
  const layer = currentLayer();
  if (layer.classes) {
    const colours = layer.classes().map(([, colour]) => channels(colour));
    return (value) => colours[value];
  }
  const [[low, high], blend] = [layer.range(), ramp(layer.colours)];
  return (value) => (layerName() === "power" && value < low ? null : blend((value - low) / (high - low)));
}

let painted = {};

/** With a pixel for each cell: `reached` is clear where `whole` is grey. Null if there is nothing to show. */
export function heatBitmaps() {
  const values = currentValues();
  if (!values) return null;
  if (painted.values === values && painted.settings === state.settings) return painted;
  const { columns, rows } = state.heat.grid;
  const [image, paint] = [new ImageData(columns, rows), painter()];
  const isMeshCity = ofKind(state.map, "mesh").some(({ properties }) => properties.role === "shell"); // It has no footprints.
  // A cell in a building borrows from the street beside it, or its grey would be blended into the street.
  const beside = (cell) => [-1, 1, -columns, columns].map((step) => values[cell + step]).find((value) => value != null);
  values.forEach((own, cell) => {
    const isInSolid = own === null && !state.heat.layers.on_floor[cell];
    const value = isInSolid ? (beside(cell) ?? null) : own;
    const pixel = (rows - 1 - Math.floor(cell / columns)) * columns + (cell % columns);
    const colour = isInSolid && isMeshCity ? channels(BUILDING) : value !== null && paint(value);
    if (colour) image.data.set([...colour, 255], 4 * pixel);
  });
  const [reached, whole] = [new OffscreenCanvas(columns, rows), new OffscreenCanvas(columns, rows)];
  reached.getContext("2d").putImageData(image, 0, 0);
  const context = Object.assign(whole.getContext("2d"), { fillStyle: UNCOVERED });
  context.fillRect(0, 0, columns, rows);
  context.drawImage(reached, 0, 0);
  painted = { values, settings: state.settings, reached, whole };
  return painted;
}

export function coveredShare() {
  const { power, on_floor } = state.heat.layers;
  const floor = power.filter((_, cell) => on_floor[cell]);
  return floor.filter((value) => value !== null && value >= state.settings.threshold_dbm).length / (floor.length || 1);
}

/** The layer's value at a point, in words. */
export function valueAt([x, y]) {
  const [values, layer] = [currentValues(), currentLayer()];
  if (!values) return "";
  const { west_m, south_m, step_m, columns, rows } = state.heat.grid;
  const [column, row] = [Math.floor((x - west_m) / step_m), Math.floor((y - south_m) / step_m)];
  if (column < 0 || column >= columns || row < 0 || row >= rows) return "";
  const value = values[row * columns + column];
  return value === null ? "no path" : layer.classes ? layer.classes()[value][0] : `${shown(value)} ${layer.unit}`;
}
