"""Link loads against the ECMP loads that the package topohub gives for SNDlib's networks."""

import importlib.resources

import pytest
import topohub

FOLDER = importlib.resources.files(topohub) / "data" / "sndlib"
NAMES = sorted(path.name.removesuffix(".json") for path in FOLDER.iterdir())


def shortest_path_routes(edges):
    """The rows of a snapshot in which node 7 has 10.0.7.0/24, and every link costs the same."""
    neighbors = {}
    for edge in edges:
        neighbors.setdefault(edge["source"], []).append(edge["target"])
        neighbors.setdefault(edge["target"], []).append(edge["source"])
    yield "node,dst,action,next_hop"
    for target in neighbors:
        yield f"n{target},10.0.{target}.0/24,deliver,"
        hops, queue = {target: 0}, [target]
        for node in queue:
            for neighbor in neighbors[node]:
                if neighbor not in hops:
                    hops[neighbor] = hops[node] + 1
                    queue.append(neighbor)
        for node in queue[1:]:
            closer = ";".join(f"n{it}" for it in neighbors[node] if hops[it] < hops[node])
            yield f"n{node},10.0.{target}.0/24,forward,{closer}"


def test_all_networks_are_there():
    assert len(NAMES) >= 26


@pytest.mark.parametrize("name", NAMES)
def test_the_loads_are_those_of_topohub(name, netatoms, tmp_path):
    network = topohub.get(f"sndlib/{name}")
    routes, demands = tmp_path / "routes.csv", tmp_path / "demands.csv"
    routes.write_text("\n".join(shortest_path_routes(network["edges"])) + "\n")
    rows = [
        f"n{a},10.0.{b}.1,{rate}\nn{b},10.0.{a}.1,{rate}\n"
        for a, rates in network["graph"]["demands"].items()
        for b, rate in rates.items()
    ]
    demands.write_text("from,dst,rate\n" + "".join(rows))

    report = netatoms("load", routes, "--demands", demands)
    assert (report["lost"], report["depends"]) == (0, 0)
    loads = {(link["node"], link["neighbor"]): link["load"] for link in report["links"]}
    busiest = max(loads.values())
    for edge in network["edges"]:
        a, b = f"n{edge['source']}", f"n{edge['target']}"
        for link, key in [((a, b), "ecmp_fwd"), ((b, a), "ecmp_bwd")]:
            # topohub rounds to two decimals.
            expected = pytest.approx(edge[key]["org"], abs=0.00501)
            assert 100 * loads.get(link, 0) / busiest == expected
