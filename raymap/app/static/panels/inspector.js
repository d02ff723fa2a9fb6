// The properties of what is selected, or of the walls that are about to be drawn.

import { counted, h } from "../core/dom.js";
import {
  SHORTEST_WALL_M,
  deleteSelection,
  lengthOf,
  openingsOf,
  withCornersMoved,
  withOpening,
} from "../core/edits.js";
import { pointAt, rounded } from "../core/geometry.js";
import * as maps from "../core/map.js";
import { commit, select, state, update } from "../core/store.js";
import { button, choiceField, materialField, nameField, numberField } from "./fields.js";

const SIZE = { min: 0.05, max: 1000 };

const ANTENNAS = [
  ["isotropic", "Isotropic"],
  ["dipole", "Dipole"],
  ["sector", "Sector (TR 38.901)"],
  ["horn", "Horn"],
  ["array", "8 × 8 array, best beam"],
];

const edit = (change) => commit(maps.edited(state.map, state.selection, change));
const setter = (name) => (value) => edit((each) => maps.withProperties(each, { [name]: value }));

/** The value that all the features share, or undefined. */
function shared(features, name) {
  const values = new Set(features.map(({ properties }) => properties[name]));
  return values.size === 1 ? [...values][0] : undefined;
}

function buildFields({ material, thickness_m }, set) {
  const placeholder = material ? `${maps.materials().get(material) ?? ""} (usual)` : "";
  return [
    materialField("Material", material, set("material")),
    numberField("Thickness (m)", thickness_m, set("thickness_m"), { min: 0.001, max: 10, placeholder }),
  ];
}

/** Of the same material, and about as thick. */
function wallsLike(walls) {
  const areAlike = ({ properties: one }, { properties: other }) =>
    one.material === other.material && Math.abs((one.thickness_m ?? 0) - (other.thickness_m ?? 0)) < 0.025;
  return maps.onStorey("wall").filter((each) => walls.some((wall) => areAlike(wall, each)));
}

function wallFields(walls) {
  const line = maps.coordinates(walls[0]);
  const setLength = (length_m) => {
    commit(withCornersMoved(state.map, [line[1]], () => pointAt(line, length_m).map((value) => rounded(value))));
  };
  return [
    buildFields({ material: shared(walls, "material"), thickness_m: shared(walls, "thickness_m") }, setter),
    numberField("Height (m)", shared(walls, "height_m"), setter("height_m"), SIZE),
    button("Select all like it", () => select(wallsLike(walls).map(({ id }) => id))),
    walls.length === 1 &&
      numberField("Length (m)", lengthOf(walls[0]), setLength, { min: SHORTEST_WALL_M, max: 10_000 }),
  ];
}

function openingFields(wall, opening) {
  const index = state.opening;
  const set = (name) => (value) => edit((each) => withOpening(each, index, { [name]: value }));
  return [
    materialField("Material", opening.material, set("material"), "none (stands open)"),
    numberField("Width (m)", opening.width_m, set("width_m"), { ...SIZE, max: lengthOf(wall) }),
    numberField("Height (m)", opening.height_m, set("height_m"), SIZE),
    numberField("Sill (m)", opening.sill_m, set("sill_m"), { min: 0, max: wall.properties.height_m }),
  ];
}

function antennaFields(transmitter) {
  const antenna = { kind: "isotropic", azimuth_deg: 0, downtilt_deg: 0, gain_dbi: 15, ...transmitter.antenna };
  const set = (name) => (value) =>
    edit((each) => ({ ...each, antenna: { ...antenna, ...each.antenna, [name]: value } }));
  const number = (label, name, min, max) => numberField(label, Number(antenna[name]), set(name), { min, max });
  return [
    choiceField("Antenna", antenna.kind, ANTENNAS, set("kind")),
    antenna.kind === "horn" && number("Gain (dBi)", "gain_dbi", 5, 40),
    maps.isAimed(transmitter) && [
      number("Azimuth (° from x)", "azimuth_deg", -360, 360),
      number("Downtilt (°)", "downtilt_deg", -90, 90),
    ],
  ];
}

function transmitterFields([transmitter, ...others]) {
  const { name, power_dbm = maps.DEFAULT_POWER_DBM } = transmitter.properties;
  const power = numberField("Power (dBm)", power_dbm, setter("power_dbm"), { min: -50, max: 90 });
  if (others.length) return [power, antennaFields(transmitter)];
  const names = maps.ofKind(state.map, "transmitter").map(({ properties }) => properties.name);
  const position = maps.coordinates(transmitter);
  const axis = (label, index, zero_m = 0) =>
    numberField(label, position[index] - zero_m, (value) =>
      edit((each) => maps.withPoints(each, position.with(index, rounded(value + zero_m)))),
    );
  return [
    nameField(name, names, setter("name")),
    power,
    antennaFields(transmitter),
    axis("x (m)", 0),
    axis("y (m)", 1),
    axis("Height (m)", 2, maps.currentLevel().elevation_m),
  ];
}

function solidFields(solids) {
  return [
    materialField("Material", shared(solids, "material"), setter("material")),
    numberField("Height (m)", shared(solids, "height_m"), setter("height_m"), SIZE),
  ];
}

const KINDS = {
  wall: ["Wall", wallFields],
  transmitter: ["Access point", transmitterFields],
  column: ["Column", solidFields],
  building: ["Building", solidFields],
  zone: [
    "Zone",
    (zones) =>
      numberField("Loss (dB/m)", shared(zones, "loss_db_per_m"), setter("loss_db_per_m"), { min: 0, max: 100 }),
  ],
  blocker: ["Blocker", (blockers) => numberField("Height (m)", shared(blockers, "height_m"), setter("height_m"), SIZE)],
};

function titleAndFields(features) {
  const opening = openingsOf(features[0])[state.opening];
  if (opening) return [opening.kind === "door" ? "Door" : "Window", openingFields(features[0], opening)];
  const kind = shared(features, "kind");
  if (!kind) return [counted(features.length, "thing"), null];
  const [title, fields] = KINDS[kind];
  return [features.length > 1 ? counted(features.length, title.toLowerCase()) : title, fields(features)];
}

export function inspector() {
  if (["wall", "room", "take"].includes(state.tool)) {
    const set = (name) => (value) => update({ pen: { ...state.pen, [name]: value } });
    return h("section", { key: "pen" }, h("h2", null, "New walls"), buildFields(state.pen, set));
  }
  const features = maps.selected();
  if (!features.length) return null;
  const [title, fields] = titleAndFields(features);
  return h(
    "section",
    { key: `${state.selection} ${state.opening}` },
    h("h2", null, title, button("Delete", deleteSelection)),
    fields,
  );
}
