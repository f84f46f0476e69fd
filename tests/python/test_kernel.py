"""`audit` against the packets that real Linux routers forwarded, and so against `trace`."""

import csv

import pytest

FIELDS = ["src", "dst", "proto", "sport", "dport"]
KINDS = ["routes", "rules", "filter", "nat", "vxlan"]


@pytest.mark.parametrize("lab", [f"{kind}-{seed}" for kind in KINDS for seed in (1, 2, 3)])
def test_each_recorded_packet_is_a_policy_row_with_the_same_end(netatoms, shared, tmp_path, lab):
    lab, snapshot, policy = shared / "kernel" / lab, tmp_path / "snapshot", tmp_path / "policy.csv"
    netatoms("import", "auto", lab / "dump", "--cables", lab / "cables.csv", "--out", snapshot)
    probes = list(csv.DictReader((lab / "probes.csv").open()))
    lines = [["name", "expect", "from", "in_interface", "to", *FIELDS]]
    for number, probe in enumerate(probes):
        start, header = [probe["from"], probe["in_interface"]], [probe[field] for field in FIELDS]
        lines.append([f"{number} arrives", "reachable", *start, probe["at"], *header])
        lines.append([f"{number} is delivered", "delivered", *start, "", *header])
    policy.write_text("".join(",".join(line) + "\n" for line in lines))
    verdicts = [row["holds"] for row in netatoms("audit", snapshot, "--policy", policy)["policy"]]

    sure = 0
    for probe, arrives, is_delivered in zip(probes, verdicts[::2], verdicts[1::2], strict=True):
        packet = ",".join(f"{field}={probe[field]}" for field in FIELDS)
        start = ["--from", probe["from"], "--in-interface", probe["in_interface"]]
        ends = netatoms("trace", snapshot, *start, "--packet", packet)["ends"]
        assert is_delivered == all(end["outcome"] == "deliver" for end in ends), probe
        assert arrives or probe["fate"] != "delivered", probe
        assert probe["fate"] == "delivered" or not is_delivered, probe
        sure += is_delivered
    assert 10 < sure < len(probes)
