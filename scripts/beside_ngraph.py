#!/usr/bin/env python3
"""Time one placement of all rack-to-rack demands, by netatoms and by NetGraph (`pip install ngraph`).

NetGraph gets the links that netatoms reports, and routes over their shortest paths with ECMP. Two times
are compared. The first is the placement alone, with the network already in memory. The second is all
the work: for netatoms the whole process, which also reads the routes and prints each link's load, and
for NetGraph building its graph, expanding the demands and placing them.
"""

import argparse
import importlib
import json
import statistics
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
RATE = 1e6


def median_seconds(work: Callable[[], object], runs: int) -> float:
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def placement_by_ngraph(report: dict[str, Any], racks: str) -> Callable[[], float]:
    """A function that places the demands, and gives the rate that it could place."""
    # Imported by name, so that type-checking the scripts does not need the package.
    ngraph = importlib.import_module("ngraph")
    functions = importlib.import_module("ngraph.analysis.functions")
    network = ngraph.Network()
    links = {tuple(sorted([link["node"], link["neighbor"]])) for link in report["links"]}
    for name in sorted({end for link in links for end in link}):
        network.add_node(ngraph.Node(name=name))
    for source, target in sorted(links):
        network.add_link(ngraph.Link(source=source, target=target, capacity=1e12))
    demand = {"source": racks, "target": racks, "mode": "pairwise", "id": "racks"}
    demands = [{**demand, "volume": RATE * report["demands"]}]
    context, expansion, ids = functions.build_demand_placement_inputs(network, demands)

    def place() -> float:
        result = functions.demand_placement_analysis(
            network, set(), set(), demands, context=context, expansion=expansion, resolved_ids=ids
        )
        return float(result.summary.total_placed)

    return place


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("snapshot", type=Path, help="an imported Clos network")
    parser.add_argument("racks", help="a regular expression for the names of its rack switches")
    parser.add_argument("--netatoms", type=Path, default=ROOT / "target/release/netatoms")
    parser.add_argument("--runs", type=int, default=5)
    options = parser.parse_args()

    command = [options.netatoms, "load", options.snapshot, f"--uniform={RATE}", "--format=json"]
    # Listing the demands on the busiest links is a second pass, which NetGraph is not asked for.
    command.append("--show=0")

    def run_netatoms() -> bytes:
        return subprocess.run(command, capture_output=True, check=True).stdout

    report = json.loads(run_netatoms())
    place = placement_by_ngraph(report, options.racks)
    if abs(place() / report["delivered"] - 1) > 1e-6:
        raise SystemExit("the two do not deliver the same traffic; check the racks")
    phases = [json.loads(run_netatoms())["timing"] for _ in range(options.runs)]
    alone = statistics.median(it["place"] for it in phases), median_seconds(place, options.runs)
    whole = (
        median_seconds(run_netatoms, options.runs),
        median_seconds(lambda: placement_by_ngraph(report, options.racks)(), options.runs),
    )
    print(f"{report['demands']:,} demands")
    for name, (ours, theirs) in [("the placement alone", alone), ("all the work", whole)]:
        print(f"{name}: netatoms {ours:.3f} s, NetGraph {theirs:.2f} s, {theirs / ours:.0f} times")


if __name__ == "__main__":
    main()
