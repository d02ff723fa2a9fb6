"""How time and memory grow with cores, cells, the order of reflection and the size of the map."""

import os
import tempfile
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from measuring import (
    MUNICH,
    MUNICH_AREA,
    MUNICH_TX,
    OFFICE,
    OFFICE_TX,
    command,
    header,
    in_munich,
    in_office,
    in_turn,
    row,
    seconds,
)

import raymap

# Each copy is set off by odd amounts, so that no two share a wall's plane.
FLOOR_STEPS_M = np.array([(63.0, 0.61), (1.37, 27.0)])
CITY_STEPS_M = np.array([(1476.0, 0, 0), (0, 1206.0, 0)])


def on_threads(count, job):
    os.environ["RAYMAP_THREADS"] = str(count)
    try:
        job()
    finally:
        del os.environ["RAYMAP_THREADS"]


def cores():
    header("Work", "One core", "Two", "Ratio")
    office = partial(raymap.predict, raymap.load(OFFICE), OFFICE_TX, 28e9)
    munich = partial(raymap.predict, raymap.load(MUNICH), MUNICH_TX, 3.5e9, area=MUNICH_AREA)
    for label, job in {
        "Office, 0.25 m map, defaults": partial(office, grid=0.25),
        "Office, 0.1 m map, 3 interactions, no diffraction": partial(
            office, grid=0.1, interactions=3, diffraction=False
        ),
        "Munich, 8 m map of the streets, defaults": partial(munich, grid=8, facade=None),
    }.items():
        job()
        one_s, two_s = in_turn(partial(on_threads, 1, job), partial(on_threads, 2, job), rounds=7)
        row(label, seconds(one_s), seconds(two_s), f"{one_s / two_s:.2f}")


def series(runs):
    """Rows for commands, each against the one before."""
    before_s = None
    for label, arguments in runs.items():
        time_s, peak_mb = command(*arguments)
        row(label, seconds(time_s), f"{time_s / before_s:.1f}" if before_s else "", f"{peak_mb:,.0f} MB")
        before_s = time_s


def growth():
    header("Command", "Time", "Against the row above", "Peak memory")
    command(*in_office(), "--grid", 4)
    command(*in_munich(), "--grid", 100)
    for words, options in (("", []), (", no diffraction", ["--no-diffraction"])):
        start = [*in_office(), "--interactions", 3, *options, "--grid"]
        series(
            {
                f"Office, 3 interactions{words}: 100,000 cells": [*start, 0.12],
                "1,000,000 cells": [*start, 0.12 / 10**0.5],
            }
        )
    series(
        {
            f"{'Office, 1,440 cells: order' if order == 3 else 'Order'} {order}": [
                *in_office(),
                "--grid",
                1,
                "--reflections",
                order,
            ]
            for order in (3, 4, 5, 6)
        }
    )
    with tempfile.TemporaryDirectory() as scratch:
        floor, city = Path(scratch, "floor.json"), Path(scratch, "city.json")
        raymap.save(ten_floors(), floor)
        in_the_middle = np.add(OFFICE_TX, (*(1, 2) @ FLOOR_STEPS_M, 0))
        series(
            {
                "Office, 134 walls, 0.5 m map": [*in_office(), "--grid", 0.5],
                "Ten side by side: 1,340 walls, and 12 times the cells": [
                    *in_office(floor, in_the_middle),
                    "--grid",
                    0.5,
                ],
            }
        )
        raymap.save(ten_cities(), city)
        series(
            {
                "Munich, 38,936 triangles, 8 m map": [*in_munich(), "--grid", 8],
                "Ten side by side, the same cells": [*in_munich(city), "--grid", 8],
            }
        )


def terrain():
    """Hills of 400 m whose spectrum falls as real ones' does, 10 x 10 km in cells of 30 m."""
    header("Command", "Time", "Peak memory")
    count = 334
    waves = np.hypot(*np.meshgrid(*[np.fft.fftfreq(count)] * 2))
    spectrum = np.fft.fft2(np.random.default_rng(0).normal(size=(count, count))) / (waves + 0.005) ** 2
    heights_m = np.fft.ifft2(spectrum).real
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "hills.asc")
        top = f"ncols {count}\nnrows {count}\nxllcorner 0\nyllcorner 0\ncellsize 30"
        np.savetxt(
            file, 400 * (heights_m - heights_m.min()) / np.ptp(heights_m), "%.1f", header=top, comments=""
        )
        command("predict", file, "--freq", "900MHz", "--grid", 2000)
        time_s, peak_mb = command("predict", file, "--freq", "900MHz", "--grid", 30)
    row("A terrain of 10 x 10 km, read and mapped at 30 m", seconds(time_s), f"{peak_mb:,.0f} MB")


def ten_floors():
    walls, site = raymap.load(OFFICE).walls, raymap.Site()
    for place in product(range(2), range(5)):
        shift = place @ FLOOR_STEPS_M
        site.add(*(replace(wall, start=wall.start + shift, end=wall.end + shift) for wall in walls))
    return site.add_storey()


def ten_cities():
    munich = raymap.load(MUNICH)
    site = raymap.Site().add(*munich.materials.values())
    for place in product(range(-2, 3), range(2)):
        site.add(*(replace(mesh, vertices=mesh.vertices + place @ CITY_STEPS_M) for mesh in munich.meshes))
    return site
