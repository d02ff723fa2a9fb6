"""Times the heat map after a drag, from the pointer's move to the frame that shows it in Chromium.

python benchmarks/app.py [MAP]; by default `office`.
"""

import sys
import time
from itertools import pairwise
from pathlib import Path
from statistics import median

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))

from browser import CHROMIUM, PATIENCE_MS, User, chromium, serving
from real_plans import mounts_on

import raymap

STOPWATCH = """async () => {
    const { state, watch } = await import("./core/store.js");
    addEventListener("pointermove", (event) => (window.lap = { start: event.timeStamp }), true);
    watch((now) => [now.heat?.layers], () => {
        const [lap, isFinal] = [window.lap, state.heat.is_final];
        requestAnimationFrame(() => setTimeout(() => {
            if (lap) lap[isFinal ? "final" : "first"] ??= (performance.now() - lap.start) / 1000;
        }));
    });
}"""


def timed_drags(user: User, spots: list[list[float]]) -> list[tuple[float, float, float]]:
    """For each drag, the seconds to the first map and to the final one, and the server's CPU seconds."""
    laps = []
    for start, end in pairwise(spots):
        cpu_s = time.process_time()
        user.drag(start, end, steps=1)
        while not (lap := user.page.evaluate("window.lap")).get("final"):
            user.page.wait_for_timeout(200)
        laps.append((lap["first"], lap["final"], time.process_time() - cpu_s))
    return laps


def main() -> None:
    if CHROMIUM is None:
        sys.exit("This needs Chromium on the PATH, or named by RAYMAP_CHROMIUM.")
    site = raymap.load(sys.argv[1] if len(sys.argv) > 1 else "office")
    mounts = mounts_on(site, 6)
    site.transmitters = [raymap.Transmitter("AP", tuple(mounts[0]))]
    places = mounts[:, :2].tolist()
    with chromium() as browser, serving(site) as address:
        user = User(browser, address, 1440, 900)
        user.page.set_default_timeout(PATIENCE_MS)
        user.wait_for_final()
        user.page.evaluate(STOPWATCH)
        for band_ghz, spots in ((5, places), (28, places[::-1])):
            user.type("Band (GHz)", band_ghz)
            user.wait_for_final()
            columns = zip(*timed_drags(user, spots), strict=True)
            for label, times_s in zip(("first map", "final map", "server CPU"), columns, strict=True):
                print(
                    f"{band_ghz:>2} GHz, {label:<11} median {median(times_s):5.2f} s, most {max(times_s):5.2f} s",
                    flush=True,
                )


if __name__ == "__main__":
    main()
