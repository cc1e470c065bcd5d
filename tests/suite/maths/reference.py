"""Prints true values of the maths functions at seeded arguments. It needs mpmath.

python3 tests/suite/maths/reference.py SAMPLES > FILE

A line has a function, a type, two arguments, the nearest f64 to the result, and what that lacks.
"""

import random
import struct
import sys
from collections.abc import Callable, Sequence

import mpmath as m

m.mp.prec = 160

Draw = Callable[[], float]
Draws = Draw | tuple[Draw, ...]  # a tuple has one for each argument
Functions = dict[str, tuple[Callable[..., m.mpf], Sequence[Draws]]]


def single(x: float) -> float:
    return float(struct.unpack("f", struct.pack("f", x))[0])


def between(low: float, high: float) -> Draw:
    return lambda: random.uniform(low, high)


def powers(low: int, high: int) -> Draw:
    """Positive numbers with a uniform exponent."""
    return lambda: random.uniform(1, 2) * 2.0 ** random.randrange(low, high)


def signed(draw: Draw) -> Draw:
    return lambda: draw() * random.choice([-1, 1])


def ordinary(draw: Draw) -> Draw:
    return lambda: draw() / 40


def beside(centre: float, draw: Draw) -> Draw:
    return lambda: centre + draw()


def erfcinv(y: m.mpf) -> m.mpf:
    if y > 1:
        return -erfcinv(2 - y)
    start = m.sqrt(-m.log(y * (2 - y)))
    return m.findroot(lambda x: m.log(m.erfc(x) / y), (0.9 * start, start)) if y < 1 else m.mpf(0)


def precise(bits: int, top: int) -> Functions:
    """Each function, then ways to draw its arguments, which take turns."""
    every, small = powers(2 - top - bits, top), powers(-bits, 0)
    near_one, tiny = beside(1, signed(powers(-bits, -1))), powers(2 - top - bits, 0)
    below_one = beside(1, lambda: -powers(-bits, -1)())
    wide = [signed(every), signed(small), between(-2, 2), between(-10, 10)]
    angles = wide + [between(-1e5, 1e5), lambda: random.randrange(1 << 20) * float(m.pi / 2)]
    unit = [between(-1, 1), signed(small), signed(below_one)]
    positive = [every, near_one, between(0, 4)]
    pairs = [(signed(every),) * 2, (between(-4, 4),) * 2]
    tail, gamma = (top * 0.72) ** 0.5, {128: 35, 1024: 171}[top]

    def reach(scale: float) -> list[Draw]:
        return [between(-(top + bits) * scale, top * scale), signed(small), between(-4, 4)]

    return {
        "acos": (m.acos, unit),
        "acosh": (m.acosh, [powers(0, top), beside(1, small), between(1, 4)]),
        "asin": (m.asin, unit),
        "asinh": (m.asinh, wide),
        "atan": (m.atan, wide),
        "atan2": (m.atan2, pairs),
        "atanh": (m.atanh, unit),
        "cbrt": (lambda x: m.sign(x) * m.cbrt(abs(x)), wide),
        "cos": (m.cos, angles),
        "cosh": (m.cosh, reach(0.7)),
        "cospi": (m.cospi, wide[1:] + [between(-1e5, 1e5)]),
        "erf": (m.erf, [signed(tiny), between(-1.5, 1.5), between(-6, 6)]),
        "erfc": (m.erfc, [signed(small), between(-3, 3), between(0, tail)]),
        "erfcinv": (erfcinv, [tiny, small, between(0, 2)]),
        "erfinv": (lambda x: erfcinv(1 - x), unit),
        "exp": (m.exp, reach(0.7)),
        "exp10": (lambda x: 10**x, reach(0.3)),
        "exp2": (lambda x: 2**x, reach(1)),
        "expm1": (m.expm1, reach(0.7)),
        "hypot": (m.hypot, pairs),
        "lgamma": (m.loggamma, positive + [beside(1, near_one), between(0, 30)]),
        "lgamma_negative": (lambda x: m.loggamma(x).real, [between(-9, 0), between(-200, 0)]),
        "log": (m.log, positive),
        "log10": (m.log10, positive),
        "log1p": (m.log1p, [every] + unit),
        "log2": (lambda x: m.log(x, 2), positive),
        "phi": (m.ncdf, [signed(small), between(-4, 4), between(-1.41 * tail, 0)]),
        "pow": (
            m.power,
            [
                (every, between(-1, 1)),
                (between(0.5, 2), between(-top, top)),
                (between(0, 10), between(-10, 10)),
            ],
        ),
        "probit": (lambda p: -m.sqrt(2) * erfcinv(2 * p), [tiny, below_one, between(0, 1)]),
        "rcbrt": (lambda x: m.sign(x) / m.cbrt(abs(x)), wide),
        "rsqrt": (lambda x: 1 / m.sqrt(x), positive),
        "sin": (m.sin, angles),
        "sinh": (m.sinh, reach(0.7)),
        "sinpi": (m.sinpi, wide[1:] + [between(-1e5, 1e5)]),
        "sqrt": (m.sqrt, positive),
        "tan": (m.tan, angles),
        "tanh": (m.tanh, wide),
        "tanpi": (lambda x: m.sinpi(x) / m.cospi(x), wide[1:]),
        "tgamma": (
            m.gamma,
            [signed(small), between(-4, 4), between(-25, 25), between(-gamma, gamma)],
        ),
    }


def fast() -> Functions:
    functions = {name: function for name, (function, _) in precise(24, 128).items()}
    ranges: dict[str, Draws] = {
        "acos asin": between(-1, 1),
        "atan cos sin": between(-100, 100),
        "atan2": (between(-100, 100),) * 2,
        "cosh exp exp2 sinh tanh": between(-80, 80),
        "log log10 log2 rsqrt": powers(-100, 100),
        "pow": (between(0.01, 100), between(-8, 8)),
        "tan": between(-1.5, 1.5),
    }
    return {
        f"fast_{name}": (
            functions[name],
            [draw] if isinstance(draw, tuple) else [draw, ordinary(draw)],
        )
        for names, draw in ranges.items()
        for name in names.split()
    }


def table(
    functions: Functions,
    type_name: str,
    rounded: Callable[[float], float],
    greatest: float,
    samples: int,
) -> None:
    for name, (function, draws) in functions.items():
        random.seed(name + type_name)
        for k in range(samples):
            draw = draws[k % len(draws)]
            arguments = [rounded(one()) for one in (draw if isinstance(draw, tuple) else [draw])]
            try:
                result = function(*map(m.mpf, arguments))
            except (ValueError, ZeroDivisionError):
                continue  # A pole.
            if abs(result) < greatest:
                x, y = (f"{x:.9g}" if rounded is single else repr(x) for x in (arguments + [0])[:2])
                nearest = float(result)
                print(name, type_name, x, y, repr(nearest), f"{float(result - nearest):.2g}")


samples = int(sys.argv[1])
table(precise(24, 128), "f32", single, 3.4e38, samples)
table(precise(53, 1024), "f64", float, 1.79e308, samples)
table(fast(), "f32", single, 3.4e38, samples)
