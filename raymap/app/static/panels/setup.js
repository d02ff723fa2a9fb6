// The storey, its picture, and how the file was read.

import { counted, h } from "../core/dom.js";
import { openFile } from "../core/files.js";
import { findWalls } from "../core/finding.js";
import * as maps from "../core/map.js";
import { commit, state, update } from "../core/store.js";
import { slabsAt, withHeight, withSlab, withStorey, withoutTopStorey } from "../core/storeys.js";
import { setTool } from "../plan/tools.js";
import { button, choiceField, materialField, nameField, numberField } from "./fields.js";

const UNITS = [
  ["", "as raymap finds"],
  ["m", "metres"],
  ["cm", "centimetres"],
  ["mm", "millimetres"],
  ["ft", "feet"],
  ["in", "inches"],
];

export function showStorey(storeyId) {
  update({ storeyId, selection: [], opening: null, sketch: null, heat: null, plan: null });
}

function storeySection() {
  const [{ map }, storey] = [state, maps.currentStorey()];
  if (!storey) return null;
  const { name, elevation_m, height_m } = storey.properties;
  const all = maps.storeys(map);
  const slab = (label, z_m) =>
    materialField(
      label,
      slabsAt(map, z_m)[0]?.properties.material,
      (material) => commit(withSlab(state.map, z_m, material)),
      "none",
    );
  const add = (kinds) => () => {
    commit(withStorey(state.map, storey, kinds.flatMap(maps.onStorey)));
    showStorey(maps.storeys(state.map).at(-1).id);
  };
  const remove = () => {
    commit(withoutTopStorey(state.map, state.map.features.filter(maps.storeyFilter())));
    showStorey(all.at(-2).id);
  };
  const rename = (value) =>
    commit(maps.edited(state.map, [storey.id], (each) => maps.withProperties(each, { name: value })));
  return h(
    "details",
    { key: "storey" },
    h("summary", null, "Storey"),
    nameField(
      name,
      all.map(({ properties }) => properties.name),
      rename,
    ),
    numberField("Storey height (m)", height_m, (value) => commit(withHeight(state.map, storey, value)), {
      min: 1.8,
      max: 100,
    }),
    slab("Ceiling", elevation_m + height_m),
    slab("Floor", elevation_m),
    h(
      "div",
      { class: "row" },
      button("Add a storey", add([])),
      button("Copy to a new storey", add(["wall", "column"])),
      all.length > 1 && storey === all.at(-1) && button("Remove this storey", remove),
    ),
  );
}

export const findButton = (label = "Find the walls", style = "primary") =>
  button(label, findWalls, { class: style, disabled: Boolean(state.jobs.find) });

function pictureSection() {
  const [picture] = maps.onStorey("picture");
  if (!picture) return null;
  const { upload } = state;
  const hasPages = upload?.pages > 1 && upload.file.name === picture.properties.name;
  const turnTo = (page) => openFile(upload.file, { page: Math.round(page) });
  const remove = () => {
    commit(maps.without(state.map, [picture.id]));
    setTool("select");
  };
  return h(
    "details",
    { key: "picture", open: "" },
    h("summary", null, "Picture"),
    h("p", { class: "faint" }, picture.properties.name),
    picture.isUnscaled && h("p", { class: "warning" }, "Its scale is not set, so all lengths are guesses."),
    picture.isScaleFound &&
      h("p", { class: "warning" }, "Its scale was found from the plan. Check it against a length that you know."),
    hasPages &&
      numberField(`Page (of ${upload.pages})`, upload.options.page ?? 1, turnTo, { min: 1, max: upload.pages }),
    h(
      "div",
      { class: "row" },
      maps.onStorey("wall").length > 0 && findButton("Find its walls", ""),
      button("Set its scale", () => setTool("scale")),
      button("Remove it", remove),
    ),
  );
}

function rereadFields() {
  const { file, options } = state.upload ?? {};
  if (!/\.(dxf|obj|ply|stl|gltf|glb)$/i.test(file?.name)) return null;
  const reread = (changes) => openFile(file, { ...options, ...changes });
  const onchange = ({ target }) =>
    reread({
      wall_layers: target.value
        .split(",")
        .map((name) => name.trim())
        .filter(Boolean),
    });
  const layers = h("input", { value: options.wall_layers?.join(", "), placeholder: "as raymap finds", onchange });
  return [
    h("h3", null, `Read ${file.name} again with`),
    choiceField("Unit", options.units ?? "", UNITS, (units) => reread({ units: units || null })),
    /\.dxf$/i.test(file.name) && h("label", { class: "field" }, h("span", null, "Wall layers"), layers),
  ];
}

function readingSection() {
  const [notes, fields] = [state.map.raymap.notes ?? [], rereadFields()];
  if (!notes.length && !fields) return null;
  return h(
    "details",
    { key: "notes", open: "" },
    h("summary", null, `How it was read: ${counted(notes.length, "note")}`),
    notes.map(([kind, text]) => h("p", null, h("span", { class: "faint" }, `${kind}: `), text)),
    fields,
  );
}

export const setupPanel = () => [storeySection(), pictureSection(), readingSection()];
