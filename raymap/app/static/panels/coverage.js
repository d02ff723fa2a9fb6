// The band, the layer and its legend, the covered share, and the access points.

import { cancel } from "../core/api.js";
import { h, shown } from "../core/dom.js";
import { bounds, rounded } from "../core/geometry.js";
import * as maps from "../core/map.js";
import { placeAccessPoints } from "../core/radio.js";
import { select, setSettings, state, update } from "../core/store.js";
import { materialColour } from "../plan/colours.js";
import { LAYERS, UNCOVERED, coveredShare, currentLayer, layerName } from "../plan/heat.js";
import { setTool } from "../plan/tools.js";
import { visibleArea } from "../plan/view.js";
import { button, checkField, choiceField, inWords, numberField, sliderField, swatch } from "./fields.js";

const USUAL_BANDS_GHZ = [0.9, 2.4, 3.5, 5, 6, 28, 39, 60];
const MOST_KEYS = 12;

const setting = (name) => (value) => setSettings({ [name]: value });

function shareLine() {
  const { heat } = state;
  if (!heat) return null;
  const percent = `${heat.is_final ? "" : "≈ "}${shown(Math.floor(1000 * coveredShare()) / 10, heat.is_final ? 1 : 0)}%`;
  const where = maps.isOutdoor(state.map) ? "open ground" : "floor";
  return h("p", { class: "figure" }, h("strong", { id: "share" }, percent), ` of the ${where} is covered`);
}

function limitToView(isLimited) {
  const view = visibleArea();
  const built = bounds(state.map.features.filter((each) => maps.kindOf(each) !== "picture").flatMap(maps.cornersOf));
  const area = view.map((edge, index) => rounded((index < 2 ? Math.max : Math.min)(edge, built[index]), 0.1));
  setSettings({ area: !isLimited ? null : area[0] < area[2] && area[1] < area[3] ? area : view });
}

function coverageSection() {
  const { settings, start } = state;
  return h(
    "section",
    null,
    h("h2", null, "Coverage"),
    shareLine(),
    state.heatWarnings.map((warning) => h("p", { class: "warning" }, warning)),
    numberField("Band (GHz)", settings.frequency_ghz, setting("frequency_ghz"), { min: 0.1, max: 330, list: "bands" }),
    h(
      "datalist",
      { id: "bands" },
      USUAL_BANDS_GHZ.map((value) => h("option", { value })),
    ),
    numberField("Threshold (dBm)", settings.threshold_dbm, setting("threshold_dbm"), { min: -180, max: 30 }),
    choiceField(
      "Layer",
      layerName(),
      [...LAYERS].map(([name, { title }]) => [name, title]),
      setting("layer"),
    ),
    settings.layer === "difference" &&
      choiceField(
        "Model",
        settings.scenario,
        start.scenarios.map((name) => [name, name]),
        setting("scenario"),
      ),
    numberField("Receiver height (m)", settings.rx_height_m, setting("rx_height_m"), { min: 0.05, max: 500 }),
    sliderField("Opacity", state.heatOpacity, (heatOpacity) => update({ heatOpacity })),
    checkField("Only the part now in view, in finer cells", settings.area !== null, limitToView),
  );
}

function accessPointsSection() {
  const transmitters = maps.onStorey("transmitter");
  const chip = ({ id, properties }) => {
    const pick = () => {
      setTool("select");
      select([id]);
    };
    return button(properties.name, pick, { class: "chip", "aria-pressed": state.selection.includes(id) });
  };
  const disabled = maps.isBlank(state.map);
  const placing = state.jobs.place
    ? [h("progress", { value: state.jobs.place.share ?? 0 }), button("Stop placing", () => cancel("place"))]
    : [
        button("Place access points for me", () => placeAccessPoints(false), {
          disabled,
          title: "The fewest that reach the target, in place of those on this storey",
        }),
        transmitters.length > 0 &&
          button("Add to these", () => placeAccessPoints(true), { title: "Keep those that there are" }),
      ];
  return h(
    "section",
    null,
    h("h2", null, "Access points"),
    h(
      "div",
      { class: "row" },
      transmitters.map(chip),
      button("+ Add", () => setTool("transmitter")),
    ),
    numberField("Target (% of floor)", state.settings.target_percent, setting("target_percent"), { min: 1, max: 100 }),
    h("div", { class: "row" }, placing),
  );
}

export const coveragePanel = () => [coverageSection(), accessPointsSection()];

const keys = (pairs) =>
  h(
    "div",
    { class: "keys" },
    pairs.slice(0, MOST_KEYS).map(([name, colour]) => h("span", null, swatch(colour), name)),
  );

function layerKey() {
  const layer = currentLayer();
  if (layer.classes) return [h("strong", null, layer.title), keys(layer.classes())];
  const [low, high] = layer.range();
  return [
    h("strong", null, `${layer.title} (${layer.unit})`),
    h("div", { class: "ramp", style: `background: linear-gradient(to right, ${layer.colours})` }),
    h(
      "div",
      { class: "ticks" },
      [0, 1, 2, 3, 4].map((index) => h("span", null, shown(low + ((high - low) * index) / 4, 0))),
    ),
  ];
}

export function legend() {
  const parts = maps.onStorey("wall").flatMap(({ properties }) => [properties, ...(properties.openings ?? [])]);
  const names = new Set(
    [...parts.map(({ material }) => material), ...Object.keys(state.plan?.lines ?? {})].filter(Boolean),
  );
  const pairs = [...names].map((name) => [inWords(name), materialColour(name)]);
  if (state.heat && layerName() !== "los")
    pairs.unshift([layerName() === "power" ? "below the threshold" : "no path", UNCOVERED]);
  return pairs.length || state.heat ? h("div", null, state.heat && layerKey(), keys(pairs)) : null;
}
