// The colours of materials, access points and layers.

import { clamp } from "../core/geometry.js";

export const INK = "#14181d";
export const ACCENT = "#1f5fd6";
export const BUILDING = "#f8f9fb";
export const RAY = "#ff6f59";
export const SOURCE = "#9b8fc4";
export const RED = "#e5242b";

const MATERIALS = new Map([
  ["concrete", "#30373f"],
  ["brick", "#b3261e"],
  ["drywall", "#ffffff"],
  ["wood", "#d9822b"],
  ["glass", "#6fe3ff"],
  ["irr_glass", "#2f6bff"],
  ["clear_glass", "#9dffd2"],
  ["metal", "#ff4fa3"],
]);
const SPARE = ["#b9a6ff", "#ff8a73", "#9aa5b1", "#e6d7a8", "#8c564b", "#e000ff"];
const SERVERS = [
  "#4e8fd9",
  "#f29a38",
  "#59b361",
  "#e2605f",
  "#a583d6",
  "#4fc4c9",
  "#e88cc5",
  "#c2c24a",
  "#a9796b",
  "#8a96a3",
];

export function materialColour(name) {
  return MATERIALS.get(name) ?? SPARE[[...name].reduce((sum, letter) => sum + letter.charCodeAt(0), 0) % SPARE.length];
}

export const serverColour = (index) => SERVERS[index % SERVERS.length];

// Samples of matplotlib's maps, so that the page and the report look alike.
export const VIRIDIS = [
  "#440154",
  "#472d7b",
  "#3b528b",
  "#2c728e",
  "#21918c",
  "#28ae80",
  "#5ec962",
  "#addc30",
  "#fde725",
];
export const MAGMA = ["#fcfdbf", "#fec287", "#fb8761", "#e55064", "#b5367a", "#812581", "#4f127b"];
export const COOL_WARM = ["#3b4cc0", "#8db0fe", "#f2f2f2", "#f49a7b", "#b40426"];

export const channels = (colour) => [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));

/** A function from a share, 0 to 1, to red, green and blue. */
export function ramp(colours) {
  const stops = colours.map(channels);
  return (share) => {
    const at = clamp(share, 0, 1) * (stops.length - 1);
    const low = Math.min(Math.floor(at), stops.length - 2);
    return stops[low].map((value, channel) => value + (stops[low + 1][channel] - value) * (at - low));
  };
}
