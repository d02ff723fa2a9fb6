// The page's state, and the history of the map. A map is never changed in place, so undo only keeps references.

const MOST_UNDOS = 200;

export const DEFAULT_SETTINGS = {
  frequency_ghz: 5,
  rx_height_m: 1.5,
  threshold_dbm: -67,
  target_percent: 95,
  layer: "power",
  scenario: "3gpp-inh-office",
  area: null,
  readings: [], // Those that were clicked in.
  calibration: "", // The text of the calibration.json in use.
};

export const state = {
  start: null, // What the server offers.
  map: null, // A native map, whose features have ids.
  savedMap: null,
  source: [], // By storey, the lines of the file that the map was read from.
  past: [],
  future: [],
  settings: DEFAULT_SETTINGS,
  storeyId: null,
  tool: "select",
  pen: { material: "drywall", thickness_m: null },
  selection: [], // Ids of features.
  opening: null, // The index of a door or window in the one selected wall.
  sketch: null, // What a tool is drawing.
  ruler: null, // The line whose length is being asked for.
  isDragging: false,
  view: { x: 10, y: 6, pxPerM: 40 },
  pointer: null,
  plan: null,
  heat: null,
  heatWarnings: [],
  heatOpacity: 0.8,
  spotAt: null,
  spot: null,
  path: 0,
  jobs: {},
  notices: [],
  survey: null, // A file of readings.
  fit: null, // What the last calibration found.
  upload: null,
  picturesLoaded: 0,
};

const watchers = [];
let isScheduled = false;

export function update(changes) {
  Object.assign(state, changes);
  if (isScheduled) return;
  isScheduled = true;
  queueMicrotask(() => {
    isScheduled = false;
    for (const watcher of watchers) watcher();
  });
}

/** Call `react` now, and whenever one of the values that `pick` gives has changed. */
export function watch(pick, react) {
  let before = null;
  const check = () => {
    const now = pick(state);
    if (before?.every((value, index) => value === now[index])) return;
    before = now;
    react();
  };
  watchers.push(check);
  check();
}

export const setSettings = (changes) => update({ settings: { ...state.settings, ...changes } });
export const select = (selection, opening = null) => update({ selection, opening });
export const isDirty = () => state.map !== state.savedMap;

/** One step of the history. A drag has shown its steps already, and names the map that it began with. */
export function commit(map, before = state.map) {
  if (map !== before) update({ map, past: [...state.past, before].slice(-MOST_UNDOS), future: [] });
}

function travel(from, to) {
  if (!state[from].length || state.isDragging) return;
  const map = state[from].at(-1);
  update({ [to]: [...state[to], state.map], [from]: state[from].slice(0, -1), map, sketch: null, opening: null });
}

export const undo = () => travel("past", "future");
export const redo = () => travel("future", "past");

const NOTICE_MS = 7000;

/** Errors and offers stay until they are dismissed. */
export function notify(text, { isError = false, action = null } = {}) {
  const notice = { text: sentence(text), isError, action };
  const others = state.notices.filter((other) => other.action?.left || other.text !== notice.text);
  update({ notices: [...others.filter((other, index) => other.action?.left || index >= others.length - 2), notice] });
  if (!isError && !action) setTimeout(() => dismiss(notice), NOTICE_MS);
}

export const dismiss = (notice) => update({ notices: state.notices.filter((other) => other !== notice) });

/** The server's messages start in lower case. One that starts with a file's name is left alone. */
export const sentence = (text) => text.replace(/^[a-z](?=[a-z]* )(?!aymap)/, (first) => first.toUpperCase());
