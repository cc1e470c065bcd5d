"""Times the peers on the yardstick's workloads. Start it with ./run."""

import argparse
import json
import statistics
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
import pyopencl as cl

from workloads import WORKLOADS, Array, Shape, Workload, checksum

INDEX_TYPES = ("-DINDEX=size_t", "-DINDEX=int")
WIDTHS = (
    "-DWIDTH=intel_vec_len_hint(16)",
    "-DWIDTH=intel_reqd_sub_group_size(32)",
    "-DWIDTH=intel_reqd_sub_group_size(64)",
)
# Peer: the start of its platform's name, and the build options to choose from.
OPENCL_PEERS = {
    "pocl": ("Portable Computing Language", INDEX_TYPES),
    "intel": ("Intel(R) OpenCL", INDEX_TYPES),
    "intel-wide": ("Intel(R) OpenCL", WIDTHS),
}
# Work-group sizes to try besides the runtime's own choice, by rank.
GROUPS: dict[int, list[Shape]] = {1: [(64,), (256,), (1024,)], 2: [(16, 16), (32, 32), (256, 1)]}
TRIAL_MS = 100.0  # time spent on each setting while tuning
SLOW_MS = 1500.0  # a first run this long is trial enough
MEASURE_MS = 500.0  # time spent on the chosen setting
MEASURE_RUNS = 3  # and the fewest runs of it

Run = Callable[[], None]


@dataclass(frozen=True)
class Prepared:
    """A peer at its best setting, with its buffers holding the workload's initial contents."""

    run: Run
    read: Callable[[], Array]
    setting: str


def sample(run: Run, runs: int, total_ms: float) -> list[float]:
    """Times at least `runs` runs that take at least `total_ms` together."""
    times: list[float] = []
    while len(times) < runs or sum(times) < total_ms:
        start = time.perf_counter()
        run()
        times.append((time.perf_counter() - start) * 1e3)
    return times


def trial(run: Run) -> float:
    """Rates a setting. The first run may include compilation."""
    [first] = sample(run, 1, 0)
    return first if first > SLOW_MS else min(first, *sample(run, 1, TRIAL_MS))


@cache
def open_context(platform_name: str) -> cl.Context:
    for platform in cl.get_platforms():
        if platform.name.startswith(platform_name):
            return cl.Context(platform.get_devices(cl.device_type.CPU)[:1])
    sys.exit(f"OpenCL platform not found: {platform_name}")


@cache
def build(platform_name: str, options: str) -> cl.Program:
    source = Path(__file__).with_name("kernels.cl").read_text()
    with warnings.catch_warnings(action="ignore", category=cl.CompilerWarning):
        program: cl.Program = cl.Program(open_context(platform_name), source).build(options)
    return program


def prepare_opencl(work: Workload, platform_name: str, builds: tuple[str, ...]) -> Prepared:
    context = open_context(platform_name)
    queue = cl.CommandQueue(context)
    buffers = {
        name: cl.Buffer(context, cl.mem_flags.COPY_HOST_PTR, hostbuf=data)
        for name, data in work.buffers.items()
    }

    def runner(options: str, group: Shape | None) -> Run:
        kernels = [cl.Kernel(build(platform_name, options), name) for name in work.launches]
        for kernel, args in zip(kernels, work.launches.values(), strict=True):
            kernel.set_args(*(buffers[a] if isinstance(a, str) else a for a in args))
        enqueue, finish, extent = cl.enqueue_nd_range_kernel, queue.finish, work.extent

        def run() -> None:
            for _ in range(work.repeats):
                for kernel in kernels:
                    enqueue(queue, kernel, extent, group)
                finish()

        return run

    def read() -> Array:
        out = np.empty_like(work.buffers["out"])
        cl.enqueue_copy(queue, out, buffers["out"])
        return out

    @cache
    def cost(options: str, group: Shape | None) -> float:
        return trial(runner(options, group))

    groups = [work.tile] if work.tile else [None, *GROUPS[len(work.extent)]]
    options = min(builds, key=lambda options: cost(options, groups[0]))
    group = min(groups, key=lambda group: cost(options, group))
    for name, data in work.buffers.items():
        cl.enqueue_copy(queue, buffers[name], data)
    return Prepared(runner(options, group), read, f"{options} group={group}")


def add_one(x: Array) -> None:
    for i in numba.prange(x.size):
        x[i] += np.float32(1)


def spmv(y: Array, starts: Array, cols: Array, values: Array, x: Array) -> None:
    # Unsigned indices spare numba its test for negative ones.
    for row in numba.prange(y.size):
        total = np.float32(0)
        for k in range(np.uint32(starts[row]), np.uint32(starts[row + 1])):
            total += values[k] * x[np.uint32(cols[k])]
        y[row] = total


# numba takes part only where it can beat the OpenCL runtimes.
NUMBA_KERNELS: dict[str, Callable[..., None]] = {"spmv": spmv, "launch": add_one}


def prepare_numba(work: Workload, function: Callable[..., None]) -> Prepared:
    kernel = numba.njit(parallel=True, fastmath={"contract"})(function)
    buffers = {name: data.copy() for name, data in work.buffers.items()}
    [names] = work.launches.values()
    args = tuple(buffers[a] if isinstance(a, str) else a for a in names)

    def run() -> None:
        for _ in range(work.repeats):
            kernel(*args)

    return Prepared(run, buffers["out"].copy, "prange")


def measure(name: str, work: Workload, peer: str) -> tuple[dict[str, Any], str]:
    """Checks and times one peer on one workload; returns its row and its setting."""
    if peer == "numba":
        prepared = prepare_numba(work, NUMBA_KERNELS[name])
    else:
        prepared = prepare_opencl(work, *OPENCL_PEERS[peer])
    prepared.run()
    out = prepared.read()
    if problem := work.mismatch(out):
        sys.exit(f"{name} on {peer} ({prepared.setting}): {problem}")
    times = sample(prepared.run, MEASURE_RUNS, MEASURE_MS)
    row = {
        "workload": name,
        "peer": peer,
        "min_ms": round(min(times), 3),
        "median_ms": round(statistics.median(times), 3),
        "checksum": checksum(out),
    }
    return row, prepared.setting


def workload_names(text: str) -> list[str]:
    names = text.split(",")
    for name in names:
        if name not in WORKLOADS:
            raise argparse.ArgumentTypeError(f"{name!r} is not one of {', '.join(WORKLOADS)}")
    return names


def main() -> None:
    parser = argparse.ArgumentParser(prog="run", description="Times the yardstick's peers.")
    parser.add_argument("--only", type=workload_names, metavar="NAME,...", help="workloads to run")
    parser.add_argument("--json", action="store_true", help="print JSON; the table goes to stderr")
    args = parser.parse_args()

    table = sys.stderr if args.json else sys.stdout
    line = "{:<16}{:<11}{:>10}{:>11}{:>22}  {}"
    print(line.format("workload", "peer", "min_ms", "median_ms", "checksum", "setting"), file=table)
    rows = []
    for name in args.only or WORKLOADS:
        work = WORKLOADS[name]()
        for peer in [*OPENCL_PEERS, "numba"] if name in NUMBA_KERNELS else OPENCL_PEERS:
            row, setting = measure(name, work, peer)
            rows.append(row)
            figures = (f"{row[key]:.2f}" for key in ("min_ms", "median_ms", "checksum"))
            print(line.format(name, peer, *figures, setting), file=table, flush=True)
    if args.json:
        print(json.dumps(rows, indent=2))


if __name__ == "__main__":
    main()
