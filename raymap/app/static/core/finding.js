// Finding the walls in the storey's picture.

import { fitView } from "../plan/view.js";
import { job } from "./api.js";
import { counted } from "./dom.js";
import { bounds, rectangle, rounded } from "./geometry.js";
import * as maps from "./map.js";
import { commit, notify, state, update } from "./store.js";

/** The file itself is best, since a PDF's lines and text are lost in its picture. */
function sourceOf({ properties: { name, image } }) {
  const { upload, start } = state;
  if (upload?.image === image) return { query: { name, page: upload.options.page ?? 1 }, body: upload.file };
  if (start.picture?.image === image) return { query: {}, body: new Blob() };
  const bytes = Uint8Array.from(atob(image.slice(image.indexOf(",") + 1)), (letter) => letter.charCodeAt(0));
  return { query: { name: "picture.png" }, body: new Blob([bytes]) };
}

/** What was found takes the place of what was found before. Walls that were drawn by hand stay. */
function withFound(picture, found) {
  const [west, south] = bounds(maps.cornersOf(picture));
  const move = ([x, y]) => [rounded(west + x), rounded(south + y)];
  const { elevation_m, height_m } = maps.currentLevel();
  const isLowest = ({ properties }) => ["wall", "column"].includes(properties.kind) && !properties.base_m;
  const features = found.map.features.filter(isLowest).map((each) => ({
    ...maps.withProperties(maps.transformed(each, move), { base_m: elevation_m, height_m }),
    id: crypto.randomUUID(),
    isFound: true,
  }));
  const old = ["wall", "column"].flatMap(maps.onStorey).filter((each) => each.isFound);
  const outline = rectangle([west, south, ...move(found.size_m)]);
  const sized = maps.edited(state.map, [picture.id], (each) => ({
    ...maps.withPoints(each, [outline]),
    isUnscaled: false,
    isScaleFound: picture.isUnscaled || picture.isScaleFound,
  }));
  const map = maps.added(
    maps.without(
      sized,
      old.map(({ id }) => id),
    ),
    ...features,
  );
  const lines = (found.source[0]?.lines ?? []).map((line) => line.map(move));
  return {
    map: { ...map, raymap: { ...map.raymap, notes: found.map.raymap.notes } },
    source: [...state.source.filter((each) => each.elevation_m !== elevation_m), { elevation_m, lines }],
    count: features.filter((each) => maps.kindOf(each) === "wall").length,
  };
}

export async function findWalls() {
  const [picture] = maps.onStorey("picture");
  const { query, body } = sourceOf(picture);
  const [west, , east] = bounds(maps.cornersOf(picture));
  const size = picture.isUnscaled || picture.isScaleFound ? {} : { width_m: east - west };
  const found = await job("find", "Finding the walls", `find?${new URLSearchParams({ ...query, ...size })}`, body);
  if (!found) return;
  if (!maps.onStorey("picture").includes(picture)) return notify("The picture has changed. Find the walls again.");
  const { map, source, count } = withFound(picture, found);
  commit(map);
  update({ source, tool: "select", sketch: null, selection: [], opening: null });
  if (picture.isUnscaled) fitView();
  const mend = "Erase removes wrong ones, and Take line adds missed ones.";
  notify([`Found ${counted(count, "wall")}.`, mend, ...found.doubts].join(" "));
  if (found.is_scale_doubtful) {
    const run = () => update({ tool: "scale", sketch: null, selection: [] });
    const text = `The scale is a guess, which makes the picture ${found.size_m[0].toFixed(1)} m wide.`;
    notify(text, { action: { label: "Set the scale", run } });
  }
}
