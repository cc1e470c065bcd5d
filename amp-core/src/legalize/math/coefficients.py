"""Fits the polynomials of the float functions. It needs mpmath.

cd amp-core/src/legalize/math && python3 coefficients.py > coefficients.rs && cargo fmt
"""

import struct
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import groupby

import mpmath
from mpmath import cospi, lu_solve, matrix, mp, mpf, polyval, sqrt

mp.dps = 70

Function = Callable[[mpf], mpf]

# The points at which the error is first looked at, for each term of a polynomial.
POINTS_PER_TERM = 12


@dataclass
class Fit:
    """`function(x) = base(x) + x^power P(x^step)` from `low` to `high`."""

    name: str
    equation: str
    function: Function
    base: Function
    power: int
    step: int
    low: mpf
    high: mpf
    # For f32 and f64. Zero if the type does not use it.
    terms: tuple[int, int]


def odd(name: str, x: str, function: Function, end: str, terms: tuple[int, int]) -> Fit:
    equation = f"`{name.lower().removeprefix('fast_')}({x}) = {x} + {x}³ P({x}²)`"
    return Fit(
        name, f"{equation} for `|{x}| <= {end}`", function, lambda x: x, 3, 2, 0, mpf(end), terms
    )


def near_zero(
    name: str,
    equation: str,
    function: Function,
    base: Function,
    power: int,
    end: str,
    terms: tuple[int, int],
) -> Fit:
    text = f"`{equation}` for `|r| <= {end}`"
    return Fit(name, text, function, base, power, 1, -mpf(end), mpf(end), terms)


def twice_atanh(name: str, is_binary: bool, end: str, terms: tuple[int, int]) -> Fit:
    unit, scale = (" / ln 2", 2 / mpmath.ln2) if is_binary else ("", mpf(2))
    text = f"`2 atanh(s){unit} = 2s{unit} + s³ P(s²)` for `|s| <= {end}`"
    return Fit(
        name, text, lambda s: scale * mpmath.atanh(s), lambda s: scale * s, 3, 2, 0, mpf(end), terms
    )


def logarithm(name: str, equation: str, function: Function, power: int, terms: int) -> Fit:
    text, ends = f"`{equation}` for `√½ <= 1 + f <= √2`", (sqrt(0.5) - 1, sqrt(2) - 1)
    return Fit(name, text, function, lambda f: f * (power - 1), power, 1, *ends, (terms, 0))


def one(_: mpf) -> mpf:
    return mpf(1)


def exp2(r: mpf) -> mpf:
    return 2**r


FITS = [
    near_zero("EXP", "exp(r) = 1 + r + r² P(r)", mpmath.exp, lambda r: 1 + r, 2, "0.347", (5, 10)),
    near_zero("EXP2", "2^r = 1 + r P(r)", exp2, one, 1, "0.501", (6, 11)),
    near_zero("EXP_M1", "exp(r) - 1 = r + r² P(r)", mpmath.expm1, lambda r: r, 2, "0.347", (6, 11)),
    logarithm("LN_SINGLE", "ln(1 + f) = f + f² P(f)", mpmath.log1p, 2, 8),
    twice_atanh("LN_DOUBLE", False, "0.1716", (0, 7)),
    twice_atanh("POW_SINGLE", True, "0.1716", (4, 0)),
    twice_atanh("POW_DOUBLE", True, "0.062", (0, 6)),
    odd("SIN", "r", mpmath.sin, "0.787", (3, 6)),
    Fit(
        "COS",
        "`cos(r) = 1 + r² P(r²)` for `|r| <= 0.787`",
        mpmath.cos,
        one,
        2,
        2,
        0,
        mpf("0.787"),
        (4, 7),
    ),
    odd("TAN", "r", mpmath.tan, "0.787", (7, 14)),
    odd("ASIN", "x", mpmath.asin, "0.5", (5, 12)),
    odd("ATAN", "x", mpmath.atan, "1", (9, 20)),
    odd("SINH", "x", mpmath.sinh, "1", (4, 7)),
    odd("TANH", "x", mpmath.tanh, "0.625", (5, 11)),
    Fit(
        "CBRT",
        "`cbrt(m) = P(m)` for `√½ <= m <= √2`",
        mpmath.cbrt,
        lambda _: 0,
        0,
        1,
        sqrt(0.5),
        sqrt(2),
        (5, 0),
    ),
    near_zero("FAST_EXP2", "2^r = 1 + r P(r)", exp2, one, 1, "0.5", (4, 0)),
    logarithm("FAST_LOG2", "log2(1 + f) = f P(f)", lambda f: mpmath.log1p(f) / mpmath.ln2, 1, 7),
    odd("FAST_SIN", "r", mpmath.sin, "1.58", (3, 0)),
]


class Remez:
    """The exchange algorithm, for the terms of a polynomial that are not fixed yet."""

    def __init__(self, fit: Fit, terms: int) -> None:
        self.fit, self.terms = fit, terms
        self.function = cache(fit.function)
        count = POINTS_PER_TERM * (terms + 1) + 1
        # As in Chebyshev's nodes. An even or odd function needs only one side, and 0 gives 0/0.
        turns = [cospi(mpf(k) / count / fit.step) for k in range(count, -1, -1)]
        grid = [
            fit.high * t if fit.step == 2 else fit.low + (fit.high - fit.low) * (1 + t) / 2
            for t in turns
        ]
        self.grid = [x for x in grid if x != 0]

    def weight(self, x: mpf) -> mpf:
        return x**self.fit.power / self.function(x)

    def error(self, coefficients: list[mpf], x: mpf) -> mpf:
        """Relative to the function."""
        rest = self.fit.base(x) / self.function(x) - 1
        return rest + self.weight(x) * polyval(coefficients[::-1] or [0], x**self.fit.step)

    def sign(self, fixed: int, x: mpf) -> mpf:
        """That of the lowest free term. The best error alternates once it is taken out."""
        return mpmath.sign(self.weight(x) * x ** (self.fit.step * fixed))

    def level(self, fixed: list[mpf], points: list[mpf]) -> list[mpf]:
        """The polynomial whose errors at `points` are of one size, and alternate."""
        rows = [
            [self.weight(x) * x ** (self.fit.step * k) for k in range(len(fixed), self.terms)]
            + [(-1) ** row * self.sign(len(fixed), x)]
            for row, x in enumerate(points)
        ]
        solution = lu_solve(matrix(rows), [-self.error(fixed, x) for x in points])
        return fixed + list(solution)[:-1]

    def peak(self, coefficients: list[mpf], index: int) -> mpf:
        """Where the error is greatest, beside a point of the grid."""
        low, high = self.grid[max(index - 1, 0)], self.grid[min(index + 1, len(self.grid) - 1)]
        size = cache(lambda x: abs(self.error(coefficients, x)))
        # A golden-section search. `inner` is the best point so far, and nearer to `low`.
        inner = high + (low - high) / mpmath.phi
        for _ in range(28):
            other = low + high - inner
            low, inner, high = (
                (inner, other, high) if size(other) > size(inner) else (other, inner, low)
            )
        return max(inner, self.grid[index], key=size)

    def peaks(self, coefficients: list[mpf]) -> list[mpf]:
        sizes = [0, *(abs(self.error(coefficients, x)) for x in self.grid), 0]
        tops = (k for k in range(len(self.grid)) if sizes[k] <= sizes[k + 1] >= sizes[k + 2])
        return [self.peak(coefficients, k) for k in tops]

    def exchange(self, coefficients: list[mpf], fixed: int, points: list[mpf]) -> list[mpf]:
        """As many points, at which the error alternates and is no smaller, with its greatest."""
        error = cache(lambda x: self.error(coefficients, x) * self.sign(fixed, x))
        higher = [x for x in self.peaks(coefficients) if abs(error(x)) > abs(error(points[0]))]
        runs = groupby(sorted(points + higher), lambda x: error(x) > 0)
        tops = [max(run, key=lambda x: abs(error(x))) for _, run in runs]
        while len(tops) > len(points):
            tops.pop(0 if abs(error(tops[0])) < abs(error(tops[-1])) else -1)
        return tops

    def best(self, fixed: list[mpf]) -> list[mpf]:
        free = self.terms - len(fixed)
        points = [
            self.grid[(2 * k + 1) * len(self.grid) // (2 * free + 3)] for k in range(free + 1)
        ]
        for _ in range(50):
            coefficients = self.level(fixed, points)
            points = self.exchange(coefficients, len(fixed), points)
            errors = [abs(self.error(coefficients, x)) for x in points]
            if max(errors) < min(errors) * (1 + 1e-9):
                return coefficients
        raise ArithmeticError(f"{self.fit.name} does not converge")

    def rounded(self, code: str) -> tuple[list[float], mpf]:
        """The coefficients as floats of `struct`'s type `code`, and their greatest error."""
        fixed: list[mpf] = []
        while len(fixed) < self.terms:
            bits = struct.pack(code, float(self.best(fixed)[len(fixed)]))
            fixed.append(mpf(struct.unpack(code, bits)[0]))
        error = max(abs(self.error(fixed, x)) for x in self.peaks(fixed))
        return [shortest(float(number), code) for number in fixed], error


def shortest(number: float, code: str) -> float:
    """With no more digits than its type needs."""
    candidates = (float(f"{number:.{digits}g}") for digits in range(1, 18))
    return next(x for x in candidates if struct.pack(code, x) == struct.pack(code, number))


print("""//! The polynomials, each with its constant term first. `coefficients.py` writes this file.
//!
//! Each minimises the greatest relative error of the left side of its equation, by the Remez
//! exchange algorithm in 70 digits. The coefficients are rounded to the float type one at a time,
//! lowest first, and the others fitted again. The errors stated are those of exact evaluation.

#![expect(clippy::approx_constant, reason = "fitted values are near, not at, the constants")]

use super::format::PerType;

type Polynomial = &'static [f64];""")
for fit in FITS:
    found = [Remez(fit, terms).rounded(code) for terms, code in zip(fit.terms, "fd") if terms]
    bounds = " and ".join(f"{float(error):.1e}".replace("e-0", "e-") for _, error in found)
    print(f"\n/// {fit.equation}, within {bounds}.")
    if len(found) == 1:
        print(f"pub(super) const {fit.name}: Polynomial = &{found[0][0]};")
    else:
        both = f"PerType {{ single: &{found[0][0]}, double: &{found[1][0]} }}"
        print(f"pub(super) const {fit.name}: PerType<Polynomial> = {both};")
