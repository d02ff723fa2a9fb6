"""Fresh and sea water at 20 °C, as two Debye relaxations. ITU-R P.527-6, equations 5 to 27."""

import math

from raymap.materials.material import Material

_CELSIUS = 20.0
SEA_SALINITY_G_KG = 35.0


def water(name: str, salinity_g_kg: float) -> Material:
    """Water that is too deep for any wave to pass."""
    t = _CELSIUS
    s = salinity_g_kg
    theta = 300 / (t + 273.15) - 1
    static = 77.66 + 103.3 * theta
    between = 0.0671 * static
    limit = 3.52 - 7.52 * theta
    slow_ghz = 20.20 - 146.4 * theta + 316 * theta**2
    fast_ghz = 39.8 * slow_ghz

    static *= math.exp(-3.33330e-3 * s + 4.74868e-6 * s**2)
    between *= math.exp(-6.28908e-3 * s + 1.76032e-4 * s**2 - 9.22144e-5 * t * s)
    limit *= 1 + s * (-2.04265e-3 + 1.57883e-4 * t)
    # The cubic term is often printed with a plus, which puts the relaxation 20% above Klein and Swift's (1977).
    slow_ghz *= 1 + s * (2.3232e-3 - 7.9208e-5 * t + 3.6764e-6 * t**2 - 3.5594e-7 * t**3 + 8.9795e-9 * t**4)
    fast_ghz *= 1 + s * (-1.99723e-2 + 1.81176e-4 * t)
    return Material(
        name,
        limit,
        _conductivity_s_m(t, s),
        relaxations=((static - between, slow_ghz), (between - limit, fast_ghz)),
        thickness_m=10.0,
        range_ghz=(0.1, 1000),
        source="ITU-R P.527",
    )


def _conductivity_s_m(t: float, s: float) -> float:
    """At `t` °C and `s` g/kg."""
    of_ocean = 2.903602 + 8.607e-2 * t + 4.738817e-4 * t**2 - 2.991e-6 * t**3 + 4.3047e-9 * t**4
    share_at_15 = s * (37.5109 + 5.45216 * s + 1.4409e-2 * s**2) / (1004.75 + 182.283 * s + s**2)
    alpha_0 = (6.9431 + 3.2841 * s - 9.9486e-2 * s**2) / (84.850 + 69.024 * s + s**2)
    alpha_1 = 49.843 - 0.2276 * s + 0.198e-2 * s**2
    return of_ocean * share_at_15 * (1 + alpha_0 * (t - 15) / (alpha_1 + t))
