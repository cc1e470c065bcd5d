#!/usr/bin/env python3
"""Measures the CPU compiler's tests: how many of the faults in planted_faults.txt they find.

All faults go into one copy of the source, each behind a switch, so there is one build. A first run
of each test, and of each seed of the random one, has no fault on, and notes those that would have
changed a value. Each fault then runs in those alone, until one fails.

Arguments are ranges of seeds, such as 0..40. AMP_FAULTS=3,17 tries only those faults.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
COPY = ROOT / "target" / "planted-faults"
USUAL_SEEDS = ["1000000..1000100", "0..24"]
SECONDS_PER_TEST = 120

SWITCH = """
#[allow(missing_docs)]
pub fn planted<T: PartialEq>(fault: usize, right: T, wrong: T) -> T {
    use std::sync::{LazyLock, atomic::{AtomicBool, Ordering::Relaxed}};
    static ON: LazyLock<Option<usize>> =
        LazyLock::new(|| std::env::var("FAULT").ok()?.parse().ok());
    static SEEN: [AtomicBool; 256] = [const { AtomicBool::new(false) }; 256];
    if right != wrong && !SEEN[fault].swap(true, Relaxed) {
        eprintln!("<fault {fault}>");
    }
    if *ON == Some(fault) { wrong } else { right }
}
"""


@dataclass
class Fault:
    path: str
    before: str
    right: str
    wrong: str


def read_faults() -> list[Fault]:
    faults, path = [], ""
    for line in (ROOT / ".ci" / "planted_faults.txt").read_text().splitlines():
        if line.endswith(".rs"):
            path = line
        elif line.startswith("    "):
            right, wrong = line.strip().split("  ->  ")
            before, _, right = right.rpartition(" @ ")
            faults.append(Fault(path, before, right, wrong))
    return faults


def pattern(code: str) -> str:
    """Matches the code however it is broken into lines."""
    return r"\s*".join(map(re.escape, re.findall(r"\w+|\S", code)))


def plant(faults: list[Fault]) -> None:
    manifest = (ROOT / "Cargo.toml").read_text()
    workspace = manifest[manifest.index("[workspace.package]") :].split("[profile")[0]
    COPY.mkdir(parents=True, exist_ok=True)
    (COPY / "Cargo.toml").write_text(
        f'[workspace]\nresolver = "3"\nmembers = ["amp-core", "amp-cpu"]\n{workspace}'
    )
    shutil.copy(ROOT / "Cargo.lock", COPY)
    sources = {
        str(path.relative_to(ROOT)): path.read_text()
        for crate in ["amp-core", "amp-cpu"]
        for path in (ROOT / crate).rglob("*")
        if path.suffix in (".rs", ".toml")
    }
    sources["amp-core/src/lib.rs"] += SWITCH
    for number, fault in enumerate(faults):
        text = sources[fault.path]
        found = list(re.finditer(rf"{pattern(fault.before)}\s*({pattern(fault.right)})", text))
        if len(found) != 1:
            sys.exit(f"{fault.path} has `{fault.before} {fault.right}` {len(found)} times")
        crate = "crate" if fault.path.startswith("amp-core") else "amp_core"
        switch = f"{crate}::planted({number}, {fault.right}, {fault.wrong})"
        sources[fault.path] = text[: found[0].start(1)] + switch + text[found[0].end(1) :]
    for name, text in sources.items():
        path = COPY / name
        path.parent.mkdir(parents=True, exist_ok=True)
        # A file that is left alone is not built again.
        if not path.exists() or path.read_text() != text:
            path.write_text(text)


def build() -> str:
    """Gives the tests' executable. It has no verifiers, so that only wrong results count."""
    settings = {
        "CARGO_PROFILE_RELEASE_OPT_LEVEL": "1",
        "CARGO_PROFILE_RELEASE_INCREMENTAL": "true",
    }
    command = "cargo test --release -p amp-cpu --test suite --no-run"
    messages = subprocess.check_output(
        [*command.split(), "--message-format=json-render-diagnostics"],
        cwd=COPY,
        env=os.environ | settings,
    )
    executables = (json.loads(line).get("executable") for line in messages.splitlines())
    return str(next(filter(None, executables)))


def run(tests: str, test: str | int, fault: int | None) -> tuple[bool, set[int]]:
    """Whether a test or a seed passes, and the faults that make a difference to its compilation."""
    name, seed = (test, 0) if isinstance(test, str) else ("fuzz", test)
    settings = {"AMP_FUZZ_SEEDS": f"{seed}..{seed + 1}", "FAULT": str(fault)}
    try:
        result = subprocess.run(
            [tests, name, "--nocapture"],
            env=os.environ | settings,
            capture_output=True,
            text=True,
            timeout=SECONDS_PER_TEST,
            check=False,
        )
    except subprocess.TimeoutExpired:
        return False, set()
    return result.returncode == 0, set(map(int, re.findall(r"<fault (\d+)>", result.stderr)))


def main() -> None:
    faults = read_faults()
    plant(faults)
    tests = build()
    chosen = os.environ.get("AMP_FAULTS")
    tried = set(map(int, chosen.split(","))) if chosen else set(range(len(faults)))
    missed = set(tried)
    listing = subprocess.check_output([tests, "--list", "--skip", "fuzz"], text=True)
    queue: list[str | int] = list(re.findall(r"(\S+): test", listing))
    for seeds in sys.argv[1:] or USUAL_SEEDS:
        queue += range(*map(int, seeds.split("..")))
    for test in queue:
        passes, reached = run(tests, test, None)
        if not passes:
            sys.exit(f"{test} fails without a planted fault")
        for fault in sorted(missed & reached):
            if not run(tests, test, fault)[0]:
                missed.remove(fault)
                print(f"{test} finds fault {fault}", flush=True)
    for fault in sorted(missed):
        print(f"missed fault {fault}: {faults[fault]}")
    print(f"found {len(tried) - len(missed)} of {len(tried)}")


if __name__ == "__main__":
    main()
