// Keeping the work in the browser, so that a reload or a crash loses nothing. Pictures outgrow localStorage.

import { isDirty, notify, state, watch } from "./store.js";

const settled = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = request.oncomplete = () => resolve(request.result);
    request.onerror = request.onabort = () => reject(request.error);
  });

let database = null;

export async function readDraft() {
  try {
    const opening = indexedDB.open("raymap", 1);
    opening.onupgradeneeded = () => opening.result.createObjectStore("drafts");
    database = await settled(opening);
    const drafts = database.transaction("drafts").objectStore("drafts");
    return (await settled(drafts.get(tabKey()))) ?? (await settled(drafts.get(state.start.key)));
  } catch {
    return null; // The first write says so.
  }
}

/** A tab that is reloaded gets its own work back, even if another tab has written since. */
function tabKey() {
  sessionStorage.tab ??= crypto.randomUUID();
  return `${state.start.key} ${sessionStorage.tab}`;
}

const leftMaps = () => state.notices.flatMap(({ action }) => action?.left ?? []);

export function keepDrafts() {
  let [writing, hasFailed] = [0, false];
  const write = async () => {
    if (state.isDragging) return;
    const { map, settings, storeyId, start } = state;
    const draft = {
      map,
      settings,
      storeyId,
      left: leftMaps(),
      isDirty: isDirty(),
      run: start.run,
      version: start.file?.version,
    };
    writing += 1;
    try {
      const transaction = database.transaction("drafts", "readwrite");
      const drafts = transaction.objectStore("drafts");
      const done = settled(transaction);
      // The draft that another tab left moves under that tab's name, so each is stored once.
      const latest = await settled(drafts.get(start.key));
      if (latest?.isDirty && latest.tab !== tabKey()) drafts.put(latest, latest.tab);
      drafts.delete(tabKey());
      drafts.put({ ...draft, tab: tabKey() }, start.key);
      await done;
      hasFailed = false;
    } catch {
      if (!hasFailed && isDirty()) notify("This browser cannot keep unsaved work. Save often.", { isError: true });
      hasFailed = true;
    }
    writing -= 1;
  };
  watch((now) => [now.map, now.savedMap, now.settings, now.storeyId, now.isDragging, leftMaps().length], write);
  addEventListener("beforeunload", (event) => {
    if (isDirty() && (writing || hasFailed)) event.preventDefault();
  });
}
