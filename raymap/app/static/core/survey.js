// A survey from a file or from clicks, and the calibration to it.

import { complain, job } from "./api.js";
import { newTransmitter } from "./edits.js";
import { distance, rounded } from "./geometry.js";
import * as maps from "./map.js";
import { radioQuestion } from "./radio.js";
import { commit, notify, setSettings, state, update } from "./store.js";

const isReading = (each) =>
  typeof each?.transmitter === "string" && each.position?.length === 3 && [...each.position].every(Number.isFinite);

/** The clicked ones. A saved map may hold anything in their place. */
export const readings = () => (Array.isArray(state.settings.readings) ? state.settings.readings.filter(isReading) : []);
export const typedReadings = () => readings().filter(({ rssi_dbm }) => Number.isFinite(rssi_dbm));

export function setReadings(all) {
  setSettings({ readings: all });
  update({ fit: null, savedMap: null });
}

/** It is taken to be of the nearest access point. */
export function addReading(point) {
  const away = (each) => distance(maps.coordinates(each).slice(0, 2), point);
  const [nearest] = maps.ofKind(state.map, "transmitter").sort((a, b) => away(a) - away(b));
  if (!nearest) return notify("Add the access point that was measured first.");
  const position = [...point, maps.currentLevel().elevation_m + state.settings.rx_height_m].map((at) =>
    rounded(at, 0.01),
  );
  update({ survey: null });
  setReadings([...readings(), { transmitter: nearest.properties.name, position, rssi_dbm: null }]);
}

const inBase64 = (file) =>
  new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.split(",")[1] ?? "");
    reader.onerror = () => reject(new Error(`${file.name} cannot be read.`));
    reader.readAsDataURL(file);
  });

const question = () => ({ ...radioQuestion(), calibration: "" });

export async function loadSurvey(chosen) {
  const base64 = await inBase64(chosen).catch(complain);
  if (base64 === undefined) return;
  const file = { name: chosen.name, base64 };
  const found = await job("open", `Reading ${file.name}`, "survey", { ...question(), file });
  if (!found) return;
  update({ survey: { ...found, file }, fit: null });
  found.warnings.forEach((warning) => notify(warning));
}

/** The survey's transmitters that the map does not have. */
export function missingTransmitters() {
  const present = maps.ofKind(state.map, "transmitter").map(maps.coordinates);
  const isAt = (position) => (other) => Math.hypot(...other.map((at, axis) => at - position[axis])) < 0.25;
  return (state.survey?.transmitters ?? []).filter((position) => !present.some(isAt(position)));
}

export const addMissingTransmitters = () =>
  commit(missingTransmitters().reduce((map, position) => maps.added(map, newTransmitter(map, position)), state.map));

export async function calibrate() {
  const source = state.survey ? { file: state.survey.file } : { readings: typedReadings() };
  const fit = await job("calibrate", "Calibrating", "calibrate", { ...question(), ...source });
  if (!fit) return;
  setSettings({ calibration: fit.calibration });
  update({ fit, savedMap: null });
}
