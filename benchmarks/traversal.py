"""The remainder's walk through the tree beside Embree's, on the same rays and one core. Needs `pip install embreex`."""

import numba
import numpy as np
from embreex.mesh_construction import TriangleMesh
from embreex.rtcore_scene import EmbreeScene
from measuring import DATA, MUNICH, header, in_turn, row

import raymap
from raymap.remainder.wide_tree import first_hit, new_walk, widened
from raymap.scene.scene import scene_of
from raymap.scene.sheets import sheets_of

RAYS = 1_000_000


@numba.njit
def cast(geometry, tree, walk, starts, directions, reaches_m):
    for ray in range(len(starts)):
        start = starts[ray, 0], starts[ray, 1], starts[ray, 2]
        direction = directions[ray, 0], directions[ray, 1], directions[ray, 2]
        reaches_m[ray] = first_hit(geometry, tree, walk, (start, direction), 1e5, np.int64(-1))[1]


def measure(label, site):
    scene = scene_of(site)
    generator = np.random.default_rng(0)
    low, high = site.bounds() - scene.origin
    starts = generator.uniform(low, (*high[:2], min(high[2], low[2] + 10)), (RAYS, 3))
    directions = generator.normal(size=(RAYS, 3)) * (1, 1, 0.3)
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    embree = EmbreeScene()
    TriangleMesh(embree, (np.concatenate([each for each, _ in sheets_of(site)]) - scene.origin).astype("f4"))
    singles = starts.astype("f4"), directions.astype("f4")
    reaches_m = np.empty(RAYS)
    tree = widened(scene.geometry.nodes)
    jobs = (
        lambda: cast(scene.geometry, tree, new_walk(), starts, directions, reaches_m),
        lambda: embree.run(*singles, query="DISTANCE"),
    )
    _, their_reaches_m = (job() for job in jobs)
    agree = np.isclose(reaches_m, np.minimum(their_reaches_m, 1e5), rtol=1e-3, atol=0.01).mean()
    our_s, their_s = in_turn(*jobs, rounds=3)
    row(label, f"{1e9 * our_s / RAYS:.0f} ns", f"{1e9 * their_s / RAYS:.0f} ns", f"{agree:.1%}")


if __name__ == "__main__":
    header("Map", "raymap", "Embree", "Same distance")
    measure("Westport", raymap.load(DATA / "maps/westport-house-floor-3.geojson"))
    measure("Munich", raymap.load(MUNICH))
