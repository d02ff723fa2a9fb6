// Opening, saving and downloading.

import { fitView } from "../plan/view.js";
import { cancel, complain, job } from "./api.js";
import { readDraft } from "./draft.js";
import { bounds, rectangle, rounded } from "./geometry.js";
import * as maps from "./map.js";
import { radioQuestion } from "./radio.js";
import { DEFAULT_SETTINGS, commit, isDirty, notify, state, update } from "./store.js";

const UNSCALED_WIDTH_M = 30;

/** A file may hold anything, so only values of the right type are taken. */
function settingsOf(map) {
  const outdoors = maps.isOutdoor(map) && { frequency_ghz: 3.5, threshold_dbm: -100, scenario: "3gpp-umi" };
  const stored = Object.entries(map.raymap.app ?? {}).filter(([name, value]) =>
    name === "area"
      ? value?.length === 4 && [...value].every(Number.isFinite)
      : typeof value === typeof DEFAULT_SETTINGS[name],
  );
  return { ...DEFAULT_SETTINGS, ...outdoors, ...Object.fromEntries(stored) };
}

/** Unsaved work that another map replaced is kept, also over a reload, until its notice is dismissed. */
function offerToGoBack(left) {
  const run = () => {
    if (isDirty() && state.map !== left.map) offerToGoBack({ map: state.map, settings: state.settings });
    commit(left.map);
    update({ settings: left.settings, source: [], heat: null, plan: null, spotAt: null, survey: null, fit: null });
    fitView();
  };
  notify(`“${left.map.name}” had unsaved changes.`, { action: { label: "Go back to it", run, left } });
}

function show(document, { isStartFile = false, source = [] } = {}) {
  const antennas = new Map(Object.entries(document.raymap.app?.antennas ?? {}));
  const known = (each) => {
    const antenna = maps.kindOf(each) === "transmitter" ? antennas.get(each.properties.name) : undefined;
    return { ...each, id: crypto.randomUUID(), antenna };
  };
  const map = { ...maps.mapped(document, known), isStartFile };
  if (state.map && isDirty()) offerToGoBack({ map: state.map, settings: state.settings });
  if (state.map) commit(map);
  cancel("place");
  cancel("calibrate");
  update({ map, savedMap: map, settings: settingsOf(map), storeyId: null, selection: [], opening: null });
  update({ tool: "select", sketch: null, heat: null, plan: null, spotAt: null, upload: null, source });
  update({ survey: null, fit: null });
  fitView();
}

export const newPlan = () => show(maps.blankMap());

/** It goes under the storey that is shown, in place of any picture there. */
function underlay({ name, image, width_px, height_px }) {
  const old = maps.onStorey("picture");
  const drawn = maps.onStorey("wall").flatMap(maps.cornersOf);
  const [west, south, east] = drawn.length ? bounds(drawn) : [0, 0, UNSCALED_WIDTH_M];
  const width_m = Math.max(east - west, 1);
  const outline = rectangle([west, south, west + width_m, rounded(south + (width_m * height_px) / width_px)]);
  const picture = maps.feature("picture", { name, image, base_m: maps.currentLevel().elevation_m }, "Polygon", [
    outline,
  ]);
  const map = maps.added(
    maps.without(
      state.map,
      old.map(({ id }) => id),
    ),
    { ...picture, isUnscaled: true },
  );
  commit(maps.isBlank(state.map) ? { ...map, name: name.replace(/\.[^.]*$/, "") } : map);
  update({ tool: "scale", sketch: null, selection: [], source: old.length ? [] : state.source });
  fitView();
}

/** `options` are those of the reader, or a PDF's page. */
export async function openFile(file, options = {}) {
  if (file.size > state.start.most_bytes) {
    const limit = `${state.start.most_bytes / 1e6} MB`;
    return complain(new Error(`${file.name} is over ${limit}. Open it with the command: raymap app ${file.name}`));
  }
  const pairs = Object.entries({ name: file.name, ...options }).flatMap(([key, value]) =>
    [value ?? []].flat().map((each) => [key, each]),
  );
  const found = await job("open", `Reading ${file.name}`, `open?${new URLSearchParams(pairs)}`, file, {
    onError: (error) => {
      complain(error);
      update({ upload: { file, options } }); // So that it can be read again with other options.
    },
  });
  if (!found) return;
  update({ notices: state.notices.filter(({ action }) => action?.left) });
  if (found.picture) underlay(found.picture);
  else show(found.map, { source: found.source });
  update({ upload: { file, options, pages: found.picture?.pages, image: found.picture?.image } });
  found.warnings.forEach((warning) => notify(warning));
}

export async function openExample(name) {
  const found = await job("open", "Opening the example", `example?${new URLSearchParams({ name })}`);
  if (found) show(found.map);
}

function showStart() {
  const { map, picture, file, source } = state.start;
  show(map ?? maps.blankMap(), { isStartFile: Boolean(file), source });
  if (picture) underlay(picture);
  update({ savedMap: state.map });
}

/** What this browser kept, or else what the command named. */
export async function resume() {
  const [draft, { start }] = [await readDraft(), state];
  const isFileChanged = draft?.version !== start.file?.version;
  draft?.left.forEach(offerToGoBack);
  if (!draft?.isDirty && (draft?.run !== start.run || isFileChanged)) return showStart();
  const { map, settings, storeyId } = draft;
  const source = map.name === start.map?.name ? start.source : [];
  update({ map, savedMap: draft.isDirty ? null : map, settings, storeyId, source });
  // The draft's version stays, so that Save does not replace a file that has changed since.
  update({ start: { ...start, file: start.file && { ...start.file, version: draft.version ?? "" } } });
  fitView();
  const discard = () => {
    update({ start, savedMap: state.map });
    showStart();
  };
  if (draft.isDirty) notify("Your unsaved work is back.", { action: { label: "Discard it", run: discard } });
}

export function download(text, name, type) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type }));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

function mapText(map) {
  const antennas = Object.fromEntries(
    maps.ofKind(map, "transmitter").map((each) => [each.properties.name, each.antenna]),
  );
  return JSON.stringify({ ...map, raymap: { ...map.raymap, app: { ...state.settings, antennas } } });
}

export async function downloadMap() {
  const { map } = state;
  const name = `${map.name}.geojson`;
  // Even with the server gone, the work can leave the browser: the page's own copy is a native map too.
  const onError = (error) => {
    const run = () => download(mapText(map), name, "application/geo+json");
    notify(`Not saved: ${error.message}`, { isError: true, action: { label: "Download it unchecked", run } });
  };
  const saved = await job("save", "Saving", "save", { map: mapText(map) }, { onError });
  if (!saved) return;
  download(saved.text, name, "application/geo+json");
  update({ savedMap: map });
  notify(`Saved to your downloads as ${name}.`);
}

export async function saveMap() {
  const { map, start } = state;
  if (state.jobs.save) return;
  if (!map.isStartFile || !start.file) return downloadMap();
  const action = { label: "Download a copy", run: downloadMap };
  const onError = (error) => notify(`Not saved: ${error.message}`, { isError: true, action });
  const saved = await job("save", "Saving", "save", { map: mapText(map), version: start.file.version }, { onError });
  if (!saved) return;
  update({ savedMap: map, start: { ...start, file: { ...start.file, version: saved.version } } });
  notify(`Saved ${start.file.name}.`);
}

export async function downloadReport() {
  const { name } = state.map;
  const report = await job("report", "Writing the report", "report", radioQuestion());
  if (report) download(report.html, `${name}-report.html`, "text/html");
}
