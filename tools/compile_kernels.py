"""Compiles the kernels that most jobs use, and leaves them in the cache."""

import raymap

if __name__ == "__main__":
    for example in ("office", "street_grid"):
        raymap.predict(example, frequency_hz=28e9, grid=50, quality=0.05)
