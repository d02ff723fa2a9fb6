// The map, which is the native GeoJSON with an id on each feature. Every edit gives a new map.

import { state } from "./store.js";

export const DEFAULT_POWER_DBM = 20;
const SLAB_DEPTH_M = 0.5; // A wall that only reaches into the slab does not belong to the storey beyond.

export const kindOf = (feature) => feature.properties.kind;
export const ofKind = (map, kind) => map.features.filter((feature) => kindOf(feature) === kind);
export const coordinates = (feature) => feature.geometry.coordinates;
export const selected = () => state.map.features.filter((feature) => state.selection.includes(feature.id));
export const isOutdoor = (map) =>
  map.features.some(({ properties }) => properties.kind === "building" || (properties.role ?? "sheet") !== "sheet");
export const isAimed = ({ antenna }) => ["sector", "horn", "array"].includes(antenna?.kind);
export const isBlank = (map) => !map.features.some((feature) => feature.geometry);

export function feature(kind, properties, type = null, points = null) {
  const geometry = type && { type, coordinates: points };
  return { type: "Feature", id: crypto.randomUUID(), properties: { kind, ...properties }, geometry };
}

export const added = (map, ...features) => ({ ...map, features: [...map.features, ...features] });
export const without = (map, ids) => ({ ...map, features: map.features.filter(({ id }) => !ids.includes(id)) });
export const mapped = (map, change) => ({ ...map, features: map.features.map(change) });
export const edited = (map, ids, change) => mapped(map, (each) => (ids.includes(each.id) ? change(each) : each));
export const withProperties = (each, more) => ({ ...each, properties: { ...each.properties, ...more } });
export const withPoints = (each, points) => ({ ...each, geometry: { ...each.geometry, coordinates: points } });

/** The feature with each of its (x, y) put through `move`. Heights stay. */
export function transformed(each, move) {
  const walk = (part) => (Array.isArray(part[0]) ? part.map(walk) : [...move(part), ...part.slice(2)]);
  return each.geometry ? withPoints(each, walk(coordinates(each))) : each;
}

export const cornersOf = (each) => (each.geometry ? [coordinates(each)].flat(DEPTHS[each.geometry.type]) : []);
const DEPTHS = { Point: 0, LineString: 1, Polygon: 2, MultiPolygon: 3 };

export function blankMap() {
  const slabs = [0, 3].map((z_m) => feature("slab", { z_m, material: "concrete" }));
  const features = [feature("storey", { name: "Ground floor", elevation_m: 0, height_m: 3 }), ...slabs];
  return { type: "FeatureCollection", name: "plan", raymap: { version: 1 }, features };
}

export const storeys = (map) =>
  ofKind(map, "storey").sort((a, b) => a.properties.elevation_m - b.properties.elevation_m);

/** The chosen storey, or else the one nearest to the ground. A city has none. */
export function currentStorey() {
  const all = storeys(state.map);
  const offGround = (storey) => Math.abs(storey.properties.elevation_m);
  return all.find(({ id }) => id === state.storeyId) ?? all.sort((a, b) => offGround(a) - offGround(b))[0];
}

export const currentLevel = () => currentStorey()?.properties ?? { elevation_m: state.plan?.level_m ?? 0, height_m: 3 };

/** A test of whether a feature is on the storey that is shown. */
export function storeyFilter() {
  const all = storeys(state.map);
  if (all.length < 2) return () => true;
  const index = all.indexOf(currentStorey());
  const low = index ? all[index].properties.elevation_m : -Infinity;
  const high = all[index + 1]?.properties.elevation_m ?? Infinity;
  return (each) => {
    if (each.geometry?.type === "Point") return low <= coordinates(each)[2] && coordinates(each)[2] < high;
    const { base_m, z_m, height_m = 0 } = each.properties;
    const bottom = base_m ?? z_m;
    const top = bottom + Math.max(height_m - SLAB_DEPTH_M, SLAB_DEPTH_M);
    return bottom === undefined || (top > low && bottom + SLAB_DEPTH_M <= high);
  };
}

export const onStorey = (kind) => ofKind(state.map, kind).filter(storeyFilter());

/** The lines of the file that the storey was read from. For a picture, those that were not taken for walls. */
export function sourceLines() {
  const { elevation_m } = currentLevel();
  return state.source.find((each) => Math.abs((each.elevation_m ?? elevation_m) - elevation_m) < 0.6)?.lines ?? [];
}

export function unusedName(map, kind, pattern) {
  const taken = new Set(ofKind(map, kind).map(({ properties }) => properties.name.toLowerCase()));
  for (let number = 1; ; number++) if (!taken.has(pattern(number).toLowerCase())) return pattern(number);
}

/** The usual thickness of each material, by name. */
export function materials() {
  const own = (state.map.raymap.materials ?? []).map((material) => [material.name, material.thickness_m]);
  return new Map([...Object.entries(state.start.materials), ...own]);
}
