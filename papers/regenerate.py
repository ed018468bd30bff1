#!/usr/bin/env python3
"""Measures everything again, and rewrites every table and chart in papers/.

usage: papers/regenerate.py [SECTION...]

The sections `rec`, `native` and `span` take programs from the folder that BURLAP_REC names, and `nets` from BURLAP_PNML.
"""

import json
import math
import os
import platform
import random
import re
import socket
import subprocess
import sys
import tempfile
import time
import tomllib
from collections import Counter
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

PAPERS = Path(__file__).resolve().parent
ROOT = PAPERS.parent
BURLAP = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release/burlap"
SURVEYED_STATES = 200_000
RANDOM_PROGRAMS = 100_000
# A shared machine can halve its speed from one run to the next, so the headline figures take this many runs.
STEADY_RUNS = 11
# The search and the cluster that the estimate is for.
ESTIMATED_STATES, LEVELS, MACHINES, CORES, BYTES_A_SECOND = 10**11, 1000, 256, 16, 1.25e9


def burlap(*arguments: str | Path) -> Any:
    done = subprocess.run([BURLAP, *arguments, "--json"], cwd=ROOT, capture_output=True, check=False)
    return json.loads(done.stdout)


def table(header: str, rows: Iterable[Iterable[object]]) -> str:
    names = header.split(" | ")
    lines = [names, ["---"] * len(names), *rows]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def first_line(*command: str) -> str:
    try:
        return subprocess.run(command, capture_output=True, text=True, check=False).stdout.partition("\n")[0]
    except FileNotFoundError:
        return "missing"


def hardware() -> str:
    information = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", information.read_text() if information.exists() else "")
    tools = [
        first_line("rustc", "--version").partition(" (")[0],
        f"Maude {first_line('maude', '--version')}",
        first_line("spin", "-V").partition(" --")[0],
        f"gcc {first_line('gcc', '-dumpfullversion')}",
    ]
    processor = model[1] if model else platform.machine()
    return f"Measured on {os.cpu_count()} cores ({processor}, {platform.system()}), with {', '.join(tools)}.\n"


def suite(name: str, *options: str) -> tuple[str, Any]:
    """Runs a suite of benches/suites. Returns its chart and table as Markdown, and its rows as JSON."""
    markdown, chart = PAPERS / f"figures/{name}.md", f"figures/{name}.svg"
    report = burlap("bench", f"benches/suites/{name}.toml", "--markdown", markdown, "--svg", PAPERS / chart, *options)
    text = markdown.read_text()
    markdown.unlink()
    if any(row["status"] in ("wrong", "failed") for row in report["results"]) or not report["complete"]:
        sys.exit(text)
    return f"![{report['title']}]({chart})\n\n{text}", report["results"]


def outside_folder(section: str, variable: str) -> Path:
    """Returns the folder that an environment variable names, which has programs that burlap does not ship."""
    complaint = f"set {variable} to the programs of `{section}`, or name other sections"
    return Path(os.environ.get(variable) or sys.exit(complaint))


def outside_suite(name: str, variable: str, *options: str) -> str:
    return suite(name, "--programs", str(outside_folder(name, variable)), *options)[0]


def span() -> str:
    """The work and the span of the programs with independent calls, from benches/span.rs."""
    files = [ROOT / f"benches/workloads/{name}.modal" for name in ["ordinary/quadrature", "tak", "merge-sort", "tree"]]
    files += [outside_folder("span", "BURLAP_REC") / f"{name}.rec" for name in ["tak36", "benchsym20", "benchexpr20"]]
    # Steps are counted and nothing is timed, so the build of the tests will do.
    command = ["cargo", "bench", "--locked", "--profile=dev", "--bench=span", "--", *map(str, files)]
    rows = []
    for line in subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=True).stdout.splitlines():
        measured = json.loads(line)
        work, (*lengths, shortest) = measured["work"], measured["lengths"]
        gains = [f"{work / length:.1f}" for length in lengths]
        rows.append([Path(measured["file"]).stem, f"{work:,}", f"{min(shortest, *lengths):,}", *gains])
    return table("Program | Work | Span | Gain on 2 cores | On 16 | On 64", rows)


def means(reason: str) -> str:
    """Returns the means by which a verdict was reached, in a few words."""
    kinds = {
        "Two runs": "two runs",
        "orthogonal": "orthogonal rules",
        "no conflict": "no conflict",
        "search of": "reduced search",
    }
    return next((kind for words, kind in kinds.items() if words in reason), reason)


def corpus() -> str:
    """Decides every program that offers a choice, and searches it in full where that ends."""
    groups: dict[str, list[list[object]]] = {"order-matters": [], "at-most-one-outcome": [], "unknown": []}
    others = 0
    for settings in sorted(ROOT.glob("corpus/**/*.toml")):
        program, given = settings.with_suffix(""), tomllib.loads(settings.read_text())
        options = ["--free"] if given.get("explore", {}).get("free") else []
        options += ["--rules", str(program.with_name(given["rules"]))] if "rules" in given else []
        options += ["--dialect", given["dialect"]] if "dialect" in given else []
        name = program.relative_to(ROOT / "corpus")
        full = burlap("explore", program, "--list=0", f"--max-states={SURVEYED_STATES}", "--max-memory=512M", *options)
        if full["status"] == "error" or full["transitions"] < full["states"] == full["stats"]["depth"] + 1:
            others += 1
            continue
        decided = burlap("explore", program, "--decide", "--timeout=10s", *options)
        if full["complete"] and (decided["verdict"] == "order-matters") != (full["outcome_count"] > 1):
            sys.exit(f"the verdict on {name} is not that of the full search")
        reason = decided["reason"]
        known = reason.partition("since ")[2].replace("|", "\\|") if decided["verdict"] == "unknown" else means(reason)
        figures = [f"{full[field]:,}" if full["complete"] else "" for field in ("states", "outcome_count")]
        groups[decided["verdict"]].append([f"[{name}](../corpus/{name})", known, *figures])
    header = "Program | Known by | States | Outcomes"
    return (
        f"### The order matters\n\n{table(header, groups['order-matters'])}\n"
        f"### Many orders, and at most one outcome\n\n{table(header, groups['at-most-one-outcome'])}\n"
        f"### Unknown\n\n{table('Program | The rules prove nothing, since', [row[:2] for row in groups['unknown']])}\n"
        f"The other {others} programs run in only one way, or read input or draw, which a search refuses.\n"
    )


def state_graph() -> str:
    """The graph of the non-confluent subtraction, drawn by Graphviz."""
    graph = PAPERS / "figures/subtraction.dot"
    burlap("explore", "corpus/modal/exploration/non-confluent-subtraction.modal", "--dot", graph)
    subprocess.run(["dot", "-Tsvg", "-o", graph.with_suffix(".svg"), graph], check=True)
    graph.unlink()
    return "![Every way to group 9 - 5 - 2 - 1](figures/subtraction.svg)\n"


def fast_paths() -> str:
    """How much of each workload the fast paths take."""
    rows = []
    for name in ["fib.modal", "tree.modal", "shared-work.modal", "primegame.rejoice", "beaver22.rejoice"]:
        report = burlap("run", f"benches/workloads/{name}", "-j", "2")
        stats = report["stats"]
        counts = [
            report["steps"],
            stats["steps_performed"],
            stats["steps_skipped"],
            stats.get("speculated_steps_used", 0) + stats.get("forked_steps_used", 0),
        ]
        rows.append([name, *(f"{count:,}" if count < 10**12 else f"{count:.2e}" for count in counts)])
    return table("Workload | Steps | Performed | Skipped | Taken from other threads", rows)


def on_two_ranks(*arguments: str) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        hosts = Path(folder, "hosts")
        with socket.create_server(("127.0.0.1", 0)) as one, socket.create_server(("127.0.0.1", 0)) as other:
            hosts.write_text("".join(f"127.0.0.1:{end.getsockname()[1]}\n" for end in (one, other)))
        options = ["explore", "-j1", f"--hosts={hosts}", *arguments]
        with subprocess.Popen([BURLAP, *options, "--rank=1"], cwd=ROOT):
            return burlap(*options, "--rank=0")


def ranks() -> str:
    measured, estimated = [], []
    for name, options in [("chain.rejoice", ["--free"]), ("kanban5.rejoice", ["--free"]), ("swap9.modal", [])]:
        arguments = [*options, f"benches/workloads/{name}"]
        pairs = [(burlap("explore", "-j1", *arguments), on_two_ranks(*arguments)) for _ in range(STEADY_RUNS)]
        alone, spread = (
            sorted(runs, key=lambda run: run["stats"]["seconds"])[STEADY_RUNS // 2] for runs in zip(*pairs, strict=True)
        )
        whole, stats, states = alone.pop("stats"), spread.pop("stats"), alone["states"]
        if alone != spread:
            sys.exit(f"two ranks give another report on {name}")
        stored, sent = (stats[key] / states for key in ("stored_bytes", "sent_bytes"))
        times = [f"{figures['seconds']:.2f} s" for figures in (whole, stats)]
        sizes = [f"{count:,}" for count in (states, stats["depth"], stats["exchanges"])]
        peaks = [
            f"{peak / 2**20:.0f} MiB" for peak in (whole["peak_memory_bytes"], max(stats["peak_memory_bytes_by_rank"]))
        ]
        runs = [", ".join(run) for run in zip(times, peaks, strict=True)]
        measured.append([name, *sizes, f"{stored:.1f} B", f"{sent:.1f} B", *runs])
        if name == "chain.rejoice":
            latency = stats["seconds"] / stats["exchanges"]
            continue
        share = ESTIMATED_STATES / MACHINES
        # Half of all moves leave one of two ranks.
        traffic = share * sent * 2 * (MACHINES - 1) / MACHINES
        work = share * 2 * stats["seconds"] / states / CORES
        exchanges = LEVELS + 5 * max(work, traffic / BYTES_A_SECOND)
        seconds = [work, traffic / BYTES_A_SECOND, exchanges * latency * (MACHINES - 1)]
        gigabytes = [f"{total / 1e9:.0f} GB" for total in (share * stored, traffic)]
        estimated.append([name, *gigabytes, f"{exchanges:,.0f}", *(f"{part:.0f} s" for part in seconds)])
    header = "Workload | States | Levels | Exchanges | Stored a state | Sent a state | One process | Two ranks"
    estimate = "Estimate for states like | Stored by each | Sent by each | Exchanges | Searching | Sending | Waiting"
    return f"{table(header, measured)}\n{table(estimate, estimated)}"


def fractran() -> str:
    """Settles a list of random programs."""
    draw = random.Random(1)

    def product(least: int, most: int) -> int:
        return math.prod(draw.choices([2, 3, 5, 7, 11], k=draw.randint(least, most)))

    programs = (" ".join(f"{product(0, 4)}/{product(1, 2)}" for _ in range(5)) for _ in range(RANDOM_PROGRAMS))
    with tempfile.NamedTemporaryFile("w") as file:
        print(*programs, sep="\n", file=file, flush=True)
        options = ["--each-line", "--lang=fractran", "--detect-endless", "--timeout=100ms", "--json"]
        started = time.monotonic()
        done = subprocess.run([BURLAP, "batch", *options, file.name], capture_output=True, check=False)
        seconds = time.monotonic() - started
    ends = Counter(report.get("endless") or report["status"] for report in map(json.loads, done.stdout.splitlines()))
    counts = [f"{count:,}" for count in (ends.total(), ends["done"], ends[True], ends["limit"])]
    return table("Programs | Halt | Proved endless | Open | Time", [[*counts, f"{seconds:.1f} s"]])


def caternary() -> str:
    subprocess.run(["cargo", "bench", "--locked", "--bench", "caternary"], cwd=ROOT, check=True)
    rows = []
    for name in ["optimizer", "straight", "recursive", "sequences"]:
        files = [BURLAP.parents[1] / f"criterion/{name}/{who}/new/estimates.json" for who in ("burlap", "crate")]
        own, theirs = (json.loads(file.read_text())["median"]["point_estimate"] / 1e6 for file in files)
        rows.append([name, f"{own:,.1f} ms", f"{theirs:,.1f} ms", f"{theirs / own:.1f}"])
    return table("Benchmark | burlap | caternary 0.5.0 | Ratio", rows)


SECTIONS: dict[str, Callable[[], str]] = {
    "hardware": hardware,
    "rec": lambda: outside_suite("rec", "BURLAP_REC", f"--runs={STEADY_RUNS}"),
    "native": lambda: outside_suite("native", "BURLAP_REC"),
    "rewriting": lambda: suite("rewriting", f"--runs={STEADY_RUNS}")[0],
    "ordinary": lambda: suite("ordinary")[0],
    "held-out": lambda: suite("held-out")[0],
    "exploration": lambda: suite("exploration")[0],
    "nets": lambda: outside_suite("nets", "BURLAP_PNML", "--runs=1", "--timeout=5m"),
    "threads": lambda: suite("threads")[0],
    "span": span,
    "ablation": lambda: suite("ablation")[0],
    "growth": lambda: suite("growth")[0],
    "losses": lambda: suite("losses", f"--runs={STEADY_RUNS}")[0],
    "fast-paths": fast_paths,
    "corpus": corpus,
    "state-graph": state_graph,
    "ranks": ranks,
    "caternary": caternary,
    "fractran": fractran,
}


def main(names: list[str]) -> None:
    if unknown := set(names) - set(SECTIONS):
        sys.exit(f"no section {', '.join(unknown)}; the sections are {', '.join(SECTIONS)}")
    subprocess.run(["cargo", "build", "--release", "--locked"], cwd=ROOT, check=True)
    for name in names or SECTIONS:
        print(name, file=sys.stderr)
        begin, end, text = f"<!-- begin {name} -->\n", f"<!-- end {name} -->", SECTIONS[name]()
        [paper] = [paper for paper in PAPERS.glob("*.md") if begin in paper.read_text()]
        before, _, rest = paper.read_text().partition(begin)
        paper.write_text(f"{before}{begin}\n{text}\n{end}{rest.partition(end)[2]}")


if __name__ == "__main__":
    main(sys.argv[1:])
