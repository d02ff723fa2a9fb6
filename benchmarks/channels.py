"""Times large MIMO channels, watches the memory while many links stream, and times maps with antennas."""

import time
import tracemalloc
from collections.abc import Callable

import numpy as np

import raymap

FREQUENCY_HZ = 28e9
ARRAYS = {"tx_antenna": "38.901,array=8x16,polarisation=cross", "rx_antenna": "array=2,polarisation=VH"}
SINGLY_POLARISED = {"tx_antenna": "38.901,array=16x16", "rx_antenna": "dipole,array=2x2"}


def cpu_s(job: Callable[..., object], *arguments: object, **options: object) -> float:
    start_s = time.process_time()
    job(*arguments, **options)
    return time.process_time() - start_s


def spots(count: int) -> np.ndarray:
    return np.random.default_rng(0).uniform((1, 1, 1.5), (39, 23, 1.5), (count, 3))


def main() -> None:
    site = raymap.load("office")
    for label, ends in (("dual", ARRAYS), ("single", SINGLY_POLARISED)):
        for wavefront in ("spherical", "plane"):
            found = list(raymap.channels(site, None, FREQUENCY_HZ, rx=spots(12), wavefront=wavefront, **ends))
            found[0].frequency_response(2e9, 8)  # Compiles.
            times_s = [cpu_s(channel.frequency_response, 2e9, 1024) for channel in found]
            counts = [len(channel.paths) for channel in found]
            print(
                f"256 x 4 x 1,024, {label}, {wavefront}: median {np.median(times_s):.2f} s with "
                f"{np.median(counts):.0f} paths, slowest {max(times_s):.2f} s with up to {max(counts)}"
            )
    for count in (200, 2000):
        stream = raymap.channels(site, None, FREQUENCY_HZ, rx=spots(count), **ARRAYS)
        tracemalloc.start()
        seconds = cpu_s(sum, (1 for _ in stream))
        print(
            f"Streaming {count} links: {seconds:.1f} s, peak {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB"
        )
        tracemalloc.stop()
    extras = {
        "plain": {},
        "dipole": {"tx_antenna": "dipole"},
        "8 x 8 beams": {"tx_antenna": "38.901,array=8x8"},
    }
    extras |= {"clusters": {"clusters": True}, "scattering": {"scattering": 0.3}}
    for label, options in extras.items():
        raymap.predict(site, None, FREQUENCY_HZ, rx=spots(1), **options)
        print(
            f"1 m office map, {label}: {cpu_s(raymap.predict, site, None, FREQUENCY_HZ, grid=1, **options):.1f} s"
        )


if __name__ == "__main__":
    main()
