// Asking the server for the heat map, a spot's paths, and places for access points.

import { cancel, job } from "./api.js";
import { newTransmitter } from "./edits.js";
import { rounded } from "./geometry.js";
import * as maps from "./map.js";
import { commit, notify, select, sentence, state, update, watch } from "./store.js";

let built = { features: [], text: null };

/** The map without what the server is told apart. It is the same string for as long as nothing built changes. */
function builtText() {
  const { features: all, isStartFile, ...members } = state.map;
  if (built.map === state.map) return built.text;
  const features = all.filter((each) => !["transmitter", "picture"].includes(maps.kindOf(each)));
  const isSame = features.length === built.features.length && features.every((each, at) => each === built.features[at]);
  const text = isSame && members.name === built.map?.name ? built.text : JSON.stringify({ ...members, features });
  built = { map: state.map, features, text };
  return text;
}

export const planQuestion = () => ({ map: builtText(), storey: maps.currentStorey()?.properties.name ?? null });

export function radioQuestion() {
  const { frequency_ghz, rx_height_m, area, calibration } = state.settings;
  const transmitters = maps.ofKind(state.map, "transmitter").map((each) => ({
    name: each.properties.name,
    position: maps.coordinates(each),
    power_dbm: each.properties.power_dbm ?? maps.DEFAULT_POWER_DBM,
    antenna: each.antenna,
  }));
  return { ...planQuestion(), frequency_ghz, rx_height_m, area, transmitters, calibration };
}

/** Values that are equal for as long as the question is. */
function fingerprint({ map, calibration, ...rest }) {
  return [map, calibration, JSON.stringify(rest)];
}

function coverageQuestion() {
  const { layer, scenario } = state.settings;
  return { ...radioQuestion(), scenario: layer === "difference" ? scenario : null, preview: state.isDragging };
}

let [awaited, isStale] = [null, false];

/** While a drag goes on, the first map of each question is awaited, since cancelling them all would show none. */
async function askForCoverage() {
  const question = coverageQuestion();
  isStale = awaited !== null && state.isDragging;
  if (isStale) return;
  if (!question.transmitters.length) {
    cancel("coverage");
    return update({ heat: null, heatWarnings: [] });
  }
  if (state.heat) update({ heat: { ...state.heat, is_final: false } });
  awaited = question;
  const answered = (changes) => {
    update(changes);
    if (awaited === question) awaited = null;
    if (isStale) askForCoverage();
  };
  await job("coverage", "Refining", "coverage", question, {
    onResult: (heat) => answered({ heat, heatWarnings: heat.warnings.map(sentence) }),
    onError: (error) => answered(state.isDragging ? {} : { heat: null, heatWarnings: [sentence(error.message)] }),
  });
  if (awaited === question) awaited = null;
}

async function askForSpot() {
  const question = radioQuestion();
  cancel("spot");
  update({ spot: null, path: 0 });
  if (!state.spotAt || !question.transmitters.length || state.isDragging) return;
  const onError = (error) => update({ spot: { error: sentence(error.message) } });
  await job(
    "spot",
    "Finding the paths",
    "spot",
    { ...question, point: state.spotAt },
    { onResult: (spot) => update({ spot }), onError },
  );
}

function askForPlan() {
  if (state.isDragging) return;
  // The heat map reports the same faults.
  job("plan", "Reading the plan", "plan", planQuestion(), { onResult: (plan) => update({ plan }), onError: () => {} });
}

export function followEdits() {
  watch(() => fingerprint(coverageQuestion()), askForCoverage);
  watch(() => [...fingerprint(radioQuestion()), state.spotAt, state.isDragging], askForSpot);
  let settled = [];
  watch(() => (state.isDragging ? settled : (settled = fingerprint(planQuestion()))), askForPlan);
}

/** Under the ceiling, on a pole, or over a roof. */
export async function mountHeight(point) {
  const { elevation_m, height_m } = maps.currentLevel();
  const isPlain = maps.currentStorey() && !maps.isOutdoor(state.map) && !maps.ofKind(state.map, "mesh").length;
  if (isPlain) return rounded(elevation_m + Math.min(2.7, height_m - 0.3), 0.01);
  return (await job("mount", "Finding the height", "mount", { ...planQuestion(), point }))?.z;
}

/** In a city, an access point that was dragged climbs onto a roof or a hill, and down again. */
export async function followSurface(before, after) {
  const [[x1, y1], [x2, y2, z]] = [before, after].map(maps.coordinates);
  const rise_m = -(await mountHeight([x1, y1])) + (await mountHeight([x2, y2]));
  const lift = (each) => (each === after ? maps.withPoints(each, [x2, y2, rounded(z + rise_m)]) : each);
  // It is part of the drag, and no step of its own in the history.
  if (rise_m && !state.isDragging && state.map.features.includes(after)) update({ map: maps.mapped(state.map, lift) });
}

export async function placeAccessPoints(keep) {
  const replaced = keep ? [] : maps.onStorey("transmitter");
  const gone = replaced.map(({ id }) => id);
  const question = radioQuestion();
  const { antenna, properties } = newTransmitter(state.map);
  const { power_dbm } = properties;
  const placed = await job("place", "Placing access points", "place", {
    ...question,
    transmitters: question.transmitters.filter(({ name }) => !replaced.some((each) => each.properties.name === name)),
    threshold_dbm: state.settings.threshold_dbm,
    target: state.settings.target_percent / 100,
    power_dbm,
    antenna,
  });
  if (!placed) return;
  if (builtText() !== question.map)
    return notify("The plan changed meanwhile, so nothing was placed. Try again.", { isError: true });
  const place = (map, position) =>
    maps.added(map, { ...maps.withProperties(newTransmitter(map, position), { power_dbm }), antenna });
  commit(placed.positions.reduce(place, maps.without(state.map, gone)));
  select([]);
  notify([placed.summary, ...(placed.is_reached ? [] : placed.warnings)].join(" "), { isError: !placed.is_reached });
}
