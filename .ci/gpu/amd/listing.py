"""Finds the hot loop in ACO's assembly, and what one iteration of it costs."""

import re
from dataclasses import dataclass
from enum import Enum, auto

PADDING = ("s_nop", "s_code_end")


class Scope(Enum):
    """The code that counts as one iteration."""

    LOOP = auto()
    LOOP_WITH_BARRIER = auto()
    SHADER = auto()


@dataclass(frozen=True)
class Iteration:
    """One iteration of a workload's source, however it is unrolled.

    The iteration has `count` instructions that match `work`, which no compiler can do without.
    """

    scope: Scope
    work: str | None = None
    count: int = 1


@dataclass(frozen=True)
class Cost:
    instructions: float
    vector_alu: float
    note: str


class NoHotLoop(Exception):
    pass


class Listing:
    def __init__(self, assembly: str) -> None:
        self.code: list[str] = []
        labels: dict[str, int] = {}
        loops: dict[int, range] = {}
        for line in assembly.splitlines():
            line = line.partition(";")[0].strip()
            if label := re.fullmatch(r"(BB\d+):", line):
                labels[label[1]] = len(self.code)
            elif repeat := re.fullmatch(r"\(then repeated (\d+) times\)", line):
                self.code += self.code[-1:] * int(repeat[1])
            elif line:
                self.code.append(line)
            # A loop reaches from a label to the last branch back to it.
            if (branch := re.match(r"s_c?branch\w* (BB\d+)", line)) and branch[1] in labels:
                start = labels[branch[1]]
                loops[start] = range(start, len(self.code))
        self.loops = list(loops.values())
        self.whole = range(len(self.code))

    def count(self, span: range, pattern: str = "") -> int:
        lines = (self.code[i] for i in span if not self.code[i].startswith(PADDING))
        return sum(re.match(pattern, line) is not None for line in lines)

    def innermost(self, within: range, *patterns: str) -> list[range]:
        """The innermost of the loops inside `within` that have all of `patterns`."""
        loops = [
            loop
            for loop in self.loops
            if encloses(within, loop) and all(self.count(loop, each) for each in patterns)
        ]
        return [loop for loop in loops if not any(encloses(loop, other) for other in loops)]

    def hot(self, shape: Iteration) -> Cost:
        if shape.work is None:
            return Cost(self.count(self.whole), self.count(self.whole, "v_"), "")
        if shape.scope is Scope.SHADER:
            spans = [self.whole]
        elif shape.scope is Scope.LOOP_WITH_BARRIER:
            spans = self.innermost(self.whole, shape.work, "s_barrier")
        else:
            spans = self.innermost(self.whole, shape.work)
        if not spans:
            raise NoHotLoop(f"no loop has an instruction like {shape.work}")
        # Other loops with the same work are taken for remainders and slow paths.
        costs = [self.cost(span, shape.work, shape) for span in spans]
        best = min(costs, key=lambda cost: cost.instructions)
        notes = [best.note, f"cheapest of {len(spans)} loops" if len(spans) > 1 else ""]
        return Cost(best.instructions, best.vector_alu, ", ".join(filter(None, notes)))

    def cost(self, span: range, work: str, shape: Iteration) -> Cost:
        """Writes out an inner loop that does the work, or divides a loop of several iterations."""
        if inner := self.innermost(span, work):
            loop = min(inner, key=lambda loop: self.count(loop) / self.count(loop, work))
            trips = shape.count / self.count(loop, work)
            total, vector = (
                self.count(span, kind) + (trips - 1) * self.count(loop, kind) for kind in ("", "v_")
            )
            return Cost(total, vector, f"inner loop x{trips:g}")
        iterations = 1 if shape.scope is Scope.SHADER else self.count(span, work) / shape.count
        note = "" if iterations == 1 else f"loop of {iterations:g} iterations"
        return Cost(self.count(span) / iterations, self.count(span, "v_") / iterations, note)


def encloses(outer: range, inner: range) -> bool:
    return outer != inner and outer.start <= inner.start and inner.stop <= outer.stop
