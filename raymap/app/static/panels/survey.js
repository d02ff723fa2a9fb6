// The survey, and the calibration to it.

import { byId, counted, h } from "../core/dom.js";
import { download } from "../core/files.js";
import * as maps from "../core/map.js";
import { setSettings, state, update } from "../core/store.js";
import * as surveys from "../core/survey.js";
import { COOL_WARM } from "../plan/colours.js";
import { ERROR_RANGE_DB } from "../plan/readings.js";
import { setTool } from "../plan/tools.js";
import { button, checkField, choice, numberField } from "./fields.js";

const LEAST_READINGS = 5;

function readingRows() {
  const all = surveys.readings();
  const names = maps.ofKind(state.map, "transmitter").map(({ properties }) => [properties.name, properties.name]);
  return all.map((reading, index) => {
    const name = `Reading ${index + 1}`;
    const change = (more) => surveys.setReadings(surveys.readings().with(index, { ...reading, ...more }));
    const limits = { min: -199, max: 30, placeholder: "dBm" };
    return h(
      "div",
      { class: "reading" },
      numberField(name, Number.isFinite(reading.rssi_dbm) ? reading.rssi_dbm : null, (rssi_dbm) => change({ rssi_dbm }), limits),
      choice(reading.transmitter, names, (transmitter) => change({ transmitter }), { "aria-label": `${name} is of` }),
      button("✕", () => surveys.setReadings(all.toSpliced(index, 1)), { class: "plain", "aria-label": `Remove ${name}` }),
    );
  });
}

function fileRows({ file, links }) {
  const missing = surveys.missingTransmitters().length;
  return [
    h("p", null, `${file.name}: ${counted(links, "link")}`),
    h(
      "div",
      { class: "row" },
      missing > 0 && button(`Add its ${counted(missing, "transmitter")}`, surveys.addMissingTransmitters),
      button("Close it", () => update({ survey: null, fit: null })),
    ),
  ];
}

function fitRows({ summary, html }) {
  return [
    summary.map((line) => h("p", null, line)),
    h("h3", null, "Measured less predicted power, when left out (dB)"),
    h("div", { class: "ramp", style: `background: linear-gradient(to right, ${COOL_WARM})` }),
    h(
      "div",
      { class: "ticks" },
      [`−${ERROR_RANGE_DB}`, "0", `+${ERROR_RANGE_DB}`].map((tick) => h("span", null, tick)),
    ),
    h("p", { class: "faint" }, "A + on the plan marks where to measure next."),
    button("Download its report", () => download(html, `${state.map.name}-calibration.html`, "text/html")),
  ];
}

export function surveyPanel() {
  const { survey, fit, settings } = state;
  if (maps.isBlank(state.map)) return null;
  const isReady = Boolean(survey) || surveys.typedReadings().length >= LEAST_READINGS;
  const use = (isUsed) => setSettings({ calibration: isUsed ? fit.calibration : "" });
  return h(
    "section",
    null,
    h("h2", null, "Survey"),
    survey ? fileRows(survey) : readingRows(),
    h(
      "div",
      { class: "row" },
      button("Load a survey…", () => byId("survey-file").click()),
      button("+ Reading", () => setTool("reading")),
      button("Calibrate", surveys.calibrate, {
        disabled: !isReady || Boolean(state.jobs.calibrate),
        title: `It needs ${LEAST_READINGS} readings or more`,
      }),
    ),
    (fit || settings.calibration) && checkField("Predict with the calibration", Boolean(settings.calibration), use),
    fit && fitRows(fit),
    settings.calibration &&
      h(
        "div",
        { class: "row" },
        button("Download calibration.json", () => download(settings.calibration, "calibration.json", "application/json")),
      ),
  );
}
