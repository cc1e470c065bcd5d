"""Compares amp's shaders with the hand-written ones of `wgpu_overhead`, compiled for Navi 21."""

import argparse
import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

from listing import Cost, Iteration, Listing, NoHotLoop, Scope

MULTIPLY = r"v_(mul|fma|fmac|fmaak|fmamk|mad|mac)(_legacy)?_f32"
WORKLOADS = {
    "saxpy": Iteration(Scope.SHADER),
    "black_scholes": Iteration(Scope.SHADER),
    "black_scholes_fast": Iteration(Scope.SHADER),
    "mandelbrot": Iteration(Scope.LOOP, r"v_cmpx?_\w+_f32"),
    "convolve": Iteration(Scope.LOOP, MULTIPLY),
    "matmul": Iteration(Scope.LOOP, MULTIPLY),
    "nbody": Iteration(Scope.LOOP, r"v_(rsq|sqrt)_f32"),
    "spmv": Iteration(Scope.LOOP, MULTIPLY),
    "matmul_tiled": Iteration(Scope.LOOP_WITH_BARRIER, MULTIPLY, 16),
    "transpose_tiled": Iteration(Scope.SHADER),
    "reduce_tiled": Iteration(Scope.SHADER, r"ds_(write|add)", 8),
    "histogram": Iteration(Scope.SHADER),
}
# Its hand-written twin has WGSL's inexact `exp` and `log`, as black_scholes_fast has.
UNRATED = "black_scholes"


@dataclass(frozen=True, order=True)
class Pipeline:
    ordinal: int
    spirv: Path
    arguments: tuple[str, ...]  # those of `aco`, after the file


@dataclass(frozen=True)
class Figures:
    instructions: int
    vgprs: int
    hot: Cost


def fail(message: str) -> NoReturn:
    print(f"gpu/tool: {message}", file=sys.stderr)
    sys.exit(2)


def run(command: list[str | Path], **variables: str) -> str:
    """The output of a command. Its stderr, where RADV chatters, is shown only if it fails."""
    env = os.environ | variables
    done = subprocess.run(command, env=env, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.stderr.write(done.stderr)
        fail(f"exit status {done.returncode} from {' '.join(map(str, command))}")
    return done.stdout


def build_benchmark() -> str:
    # The shaders are the same in every profile, and the tests have built this one's dependencies.
    cargo = "cargo build --workspace --all-features --bench wgpu_overhead"
    cargo += " --message-format=json-render-diagnostics"
    done = subprocess.run(cargo.split(), stdout=subprocess.PIPE, text=True, check=False)
    if done.returncode:
        fail("the benchmark does not build")
    messages = map(json.loads, done.stdout.splitlines())
    return next(
        str(message["executable"])
        for message in messages
        if message.get("executable") and message["target"]["name"] == "wgpu_overhead"
    )


def bound_pipelines(capture: Path) -> list[Pipeline]:
    """What the shim saw bound, in order. Handles are resolved at once, as they get reused."""
    known: dict[tuple[str, str], list[str]] = {}
    pipelines: dict[str, Pipeline] = {}
    bound = []
    for ordinal, line in enumerate((capture / "log").read_text().splitlines()):
        match line.split():
            case ["layout", handle, pushed, *sets]:
                known["layout", handle] = [pushed, *(" ".join(known["set", s]) for s in sets)]
            case ["pipeline", handle, module, layout, entry, flags]:
                spirv = capture / known["module", module][0]
                arguments = (entry, flags, *known["layout", layout])
                pipelines[handle] = Pipeline(ordinal, spirv, arguments)
            case ["bind", handle]:
                bound.append(pipelines[handle])
            case [kind, handle, *rest]:
                known[kind, handle] = rest
    return bound


def sides(bound: list[Pipeline]) -> tuple[list[Pipeline], list[Pipeline]]:
    """amp's pipelines and the hand-written ones, told apart without looking into them.

    The benchmark compiles the hand-written ones first and runs them last. The first half of the
    run is left out, with whatever sets up or warms up.
    """
    timed = sorted(set(bound[len(bound) // 2 :]))
    return [p for p in timed if p > bound[-1]], [p for p in timed if p <= bound[-1]]


def measure(cache: Path, pipeline: Pipeline, shape: Iteration, save_as: Path) -> Figures:
    radv = str(cache / "mesa25/libvulkan_radeon.json")
    output = run(
        [cache / "aco/aco", pipeline.spirv, *pipeline.arguments],
        VK_DRIVER_FILES=radv,
        VK_ICD_FILENAMES=radv,
        RADV_FORCE_FAMILY="navi21",
        MESA_SHADER_CACHE_DISABLE="true",
    )
    save_as.write_text(output)
    header, _, assembly = output.partition("\n\n")
    figures = dict(line.split("=") for line in header.splitlines())
    if "s_endpgm" not in assembly:
        fail(f"RADV gave no assembly for {save_as.stem}")
    try:
        hot = Listing(assembly).hot(shape)
    except NoHotLoop as error:
        fail(f"{save_as.stem}: {error}. See it with --keep, and amend WORKLOADS in {__file__}")
    return Figures(int(figures["Instructions"]), int(figures["VGPRs"]), hot)


def compare(cache: Path, benchmark: str, name: str, folder: Path) -> tuple[Figures, Figures]:
    """amp's figures and the hand-written shader's. Of several passes, the costliest counts."""
    capture = folder / name
    capture.mkdir(parents=True, exist_ok=True)
    command: list[str | Path] = [benchmark, "--only", name, "--device", "wgpu:vulkan"]
    run(command, AMP_SHIM_CAPTURE=str(capture), AMP_DUMP=str(capture))
    ours, theirs = sides(bound_pipelines(capture))
    if not ours or not theirs:
        fail(f"{name}: the benchmark must compile the hand-written shader first, and run it last")

    def costliest(side: str, pipelines: list[Pipeline]) -> Figures:
        passes = (
            measure(cache, pipeline, WORKLOADS[name], capture / f"{name}-{side}-{number}.s")
            for number, pipeline in enumerate(pipelines)
        )
        return max(passes, key=lambda figures: figures.hot.instructions)

    return costliest("amp", ours), costliest("hand", theirs)


def print_row(name: str, cells: list[str], note: str = "") -> None:
    print(f"{name:<19}{''.join(f'{cell:>13}' for cell in cells)}  {note}".rstrip(), flush=True)


def report(name: str, ours: Figures, theirs: Figures) -> float:
    """Prints a row, and returns its ratio."""
    ratio = ours.hot.instructions / theirs.hot.instructions
    pairs = [
        (ours.instructions, theirs.instructions),
        (ours.hot.instructions, theirs.hot.instructions),
        (ours.hot.vector_alu, theirs.hot.vector_alu),
        (ours.vgprs, theirs.vgprs),
    ]
    notes = [
        "whole shader" if WORKLOADS[name].scope is Scope.SHADER else "",
        "not rated" if name == UNRATED else "",
        ours.hot.note and f"amp: {ours.hot.note}",
        theirs.hot.note and f"hand: {theirs.hot.note}",
    ]
    cells = [f"{round(a, 1):g}/{round(b, 1):g}" for a, b in pairs]
    print_row(name, [*cells, f"{ratio:.2f}"], "; ".join(filter(None, notes)))
    return ratio


def main() -> int:
    parser = argparse.ArgumentParser(prog=".ci/gpu/tool amd-cost", description=__doc__)
    add = parser.add_argument
    add("cache", type=Path, help=argparse.SUPPRESS)
    add("--each", type=float, default=math.inf, metavar="X", help="the limit of each ratio")
    add("--mean", type=float, default=math.inf, metavar="Y", help="the limit of their mean")
    add("--keep", type=Path, metavar="DIR", help="where to leave the WGSL, SPIR-V and assembly")
    options = parser.parse_args()

    benchmark = build_benchmark()
    print_row("amp/hand", ["instructions", "hot loop", "hot VALU", "VGPRs", "hot ratio"])
    ratios = {}
    with tempfile.TemporaryDirectory() as scratch:
        for name in WORKLOADS:
            figures = compare(options.cache, benchmark, name, options.keep or Path(scratch))
            ratios[name] = report(name, *figures)
    del ratios[UNRATED]

    mean, worst = statistics.geometric_mean(ratios.values()), max(ratios, key=ratios.__getitem__)
    over = [name for name, ratio in ratios.items() if ratio > options.each]
    over += ["the mean"] if mean > options.mean else []
    if over:
        print(f"over the limit: {', '.join(over)}")
    print(
        f"hot-loop instructions, amp/hand, {len(ratios)} workloads: "
        f"geometric mean {mean:.2f}, worst {ratios[worst]:.2f} ({worst})"
    )
    return 1 if over else 0


if __name__ == "__main__":
    sys.exit(main())
