"""Fits the polynomials of `precise_math`. It needs mpmath.

python3 src/stdlib/math/fit.py > src/stdlib/math/coefficients.rs && cargo fmt
"""

import struct
from collections.abc import Callable
from functools import cache

from mpmath import (
    chebyfit,
    cospi,
    erf,
    erfc,
    exp,
    findroot,
    log,
    loggamma,
    mp,
    mpf,
    pi,
    polyval,
    rgamma,
    sinpi,
    sqrt,
)

mp.dps = 40

Function = Callable[[mpf], mpf]
Interval = tuple[float, float]


def scaled_erfc(q: mpf) -> mpf:
    x = 3 * (1 + q) / (1 - q)
    return (1 + 2 * x) * exp(x * x) * erfc(x) - 1


def inverse_erf(w: mpf) -> mpf:
    """The `y` for which `1 - erf(y)² = exp(-w)`."""
    tail = exp(-w) / (1 + sqrt(1 - exp(-w)))
    return findroot(lambda y: log(erfc(y) / tail), (0.9 * sqrt(w), sqrt(w)))


def inverse_tail(centre: int) -> Function:
    return lambda t: inverse_erf(exp(t + centre)) / exp((t + centre) / 2) - 1


def stirling(u: mpf) -> mpf:
    x = 1 / sqrt(u)
    return x * (loggamma(x) - (x - 0.5) * log(x) + x - log(2 * pi) / 2)


def near_zero(f: Function) -> Function:
    """A quotient that is 0/0 at zero."""
    return lambda x: f(x if abs(x) > 1e-20 else mpf(1e-20))


# The name, the equation, P, the error allowed in P in units of epsilon, and P's interval in f32,
# then in f64 if that differs.
FITS: list[tuple[str, str, Function, float, *tuple[Interval, ...]]] = [
    ("SIN_PI", "sin(πx) = 3x + x P(x²)", lambda u: sinpi(sqrt(u)) / sqrt(u) - 3, 0.3, (0, 1 / 16)),
    ("COS_PI", "cos(πx) = 1 + x² P(x²)", lambda u: (cospi(sqrt(u)) - 1) / u, 1, (0, 1 / 16)),
    ("ERF", "erf(x) = x + x P(x²)", lambda u: erf(sqrt(u)) / sqrt(u) - 1, 0.1, (0, 1)),
    (
        "ERFC",
        "(1 + 2x) exp(x²) erfc(x) = 1 + P((x - 3) / (x + 3))",
        scaled_erfc,
        0.15,
        (-0.72, 0.55),
        (-0.72, 0.805),
    ),
    (
        "INVERSE_ERF",
        "erfinv(x) = x P(w - 2), where w = -ln(1 - x²)",
        lambda t: inverse_erf(t + 2) / sqrt(1 - exp(-t - 2)),
        0.15,
        (-2, 2),
    ),
    ("INVERSE_ERF_TAIL", "erfinv(x) = √w (1 + P(ln(w) - 2))", inverse_tail(2), 0.15, (-0.62, 0.78)),
    (
        "INVERSE_ERF_FAR_TAIL",
        "erfinv(x) = √w (1 + P(ln(w) - 4))",
        inverse_tail(4),
        0.15,
        (-1.23, 0.65),
        (-1.23, 2.62),
    ),
    (
        "RECIPROCAL_GAMMA",
        "1 / Γ(1 + x) = 1 + x P(x)",
        near_zero(lambda x: (rgamma(1 + x) - 1) / x),
        0.05,
        (-0.5, 0.5),
    ),
    (
        "LN_GAMMA",
        "ln Γ(2 + x) = x P(x)",
        near_zero(lambda x: loggamma(2 + x) / x),
        0.05,
        (-0.5, 0.5),
    ),
    (
        "STIRLING",
        "ln Γ(x) = (x - ½) ln(x) - x + ln(2π) / 2 + P(1 / x²) / x",
        stirling,
        1,
        (0, 1 / 64),
    ),
]


def fit(function: Function, interval: Interval, tolerance: float) -> list[mpf]:
    """The shortest interpolant at Chebyshev's nodes that is within the tolerance."""
    low, high = interval
    points = [low + (high - low) * (1 + cospi(mpf(k + 0.25) / 60)) / 2 for k in range(60)]
    function, terms = cache(function), 2
    while True:
        coefficients: list[mpf] = chebyfit(function, interval, terms)
        error = max(abs(polyval(coefficients, x) - function(x)) for x in points)
        if error < tolerance:
            return coefficients
        terms += max(1, int(log(error / tolerance, 10) / 3))


def single(number: mpf) -> float:
    """The fewest digits that name the nearest f32."""
    bits = struct.pack("f", float(number))
    texts = (float(f"{struct.unpack('f', bits)[0]:.{digits}e}") for digits in range(9))
    return next(text for text in texts if struct.pack("f", text) == bits)


print("//! Polynomials, each with its constant term last. `fit.py` writes this file.\n")
print("use super::polynomial::Polynomial;")
for name, equation, function, tolerance, *intervals in FITS:
    singles = [single(c) for c in fit(function, intervals[0], tolerance * 2**-23)]
    doubles = [float(c) for c in fit(function, intervals[-1], tolerance * 2**-52)]
    print(f"\n/// `{equation}`.")
    print(f"pub(super) const {name}: Polynomial<{len(singles)}, {len(doubles)}> =")
    print(f"({singles}, {doubles});")
