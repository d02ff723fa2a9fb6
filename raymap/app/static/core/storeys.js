// Adding, resizing and removing storeys, with all that stands on them.

import { rounded } from "./geometry.js";
import * as maps from "./map.js";

const NEAR_M = 0.05;
const topOf = ({ properties }) => rounded(properties.elevation_m + properties.height_m);

export const slabsAt = (map, z_m) =>
  maps.ofKind(map, "slab").filter((slab) => Math.abs(slab.properties.z_m - z_m) < NEAR_M);

/** With no material, the level is left open. */
export function withSlab(map, z_m, material) {
  const ids = slabsAt(map, z_m).map(({ id }) => id);
  if (!material) return maps.without(map, ids);
  if (!ids.length) return maps.added(map, maps.feature("slab", { z_m, material }));
  return maps.edited(map, ids, (slab) => maps.withProperties(slab, { material }));
}

/** A new top storey. It starts with copies of the given walls and columns, which stand on `source`. */
export function withStorey(map, source, copied) {
  const elevation_m = topOf(maps.storeys(map).at(-1));
  const name = maps.unusedName(map, "storey", (number) => `Floor ${number}`);
  const storey = maps.feature("storey", { name, elevation_m, height_m: source.properties.height_m });
  const copies = copied.map((each) => {
    const base_m = rounded(each.properties.base_m + elevation_m - source.properties.elevation_m);
    return { ...maps.withProperties(each, { base_m }), id: crypto.randomUUID() };
  });
  const floored = slabsAt(map, elevation_m).length ? map : withSlab(map, elevation_m, "concrete");
  return withSlab(maps.added(floored, storey, ...copies), topOf(storey), "concrete");
}

export function withoutTopStorey(map, contents) {
  const storey = maps.storeys(map).at(-1);
  const gone = [
    storey,
    ...slabsAt(map, topOf(storey)),
    ...contents.filter(({ properties: { kind, base_m } }) => {
      return kind === "transmitter" || base_m > storey.properties.elevation_m - NEAR_M;
    }),
  ];
  return maps.without(
    map,
    gone.map(({ id }) => id),
  );
}

/** Walls that reached the ceiling still do, and all above moves with it. */
export function withHeight(map, storey, height_m) {
  const [old_m, rise_m] = [topOf(storey), height_m - storey.properties.height_m];
  const lifted = (z_m) => (z_m > old_m - NEAR_M ? rounded(z_m + rise_m) : z_m);
  return maps.mapped(map, (each) => {
    const { base_m, height_m: own_m, z_m, elevation_m } = each.properties;
    if (each.id === storey.id) return maps.withProperties(each, { height_m });
    if (elevation_m !== undefined) return maps.withProperties(each, { elevation_m: lifted(elevation_m) });
    if (z_m !== undefined) return maps.withProperties(each, { z_m: lifted(z_m) });
    if (each.geometry?.type === "Point") {
      const [x, y, z] = maps.coordinates(each);
      return maps.withPoints(each, [x, y, z > old_m - NEAR_M ? lifted(z) : Math.min(z, rounded(old_m + rise_m - 0.1))]);
    }
    if (base_m === undefined) return each;
    const size = own_m && { height_m: Math.max(rounded(lifted(base_m + own_m) - lifted(base_m)), NEAR_M) };
    return maps.withProperties(each, { base_m: lifted(base_m), ...size });
  });
}
