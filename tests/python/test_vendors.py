"""Real devices' output against other tools' readings of it."""

import csv
import json
import re
from collections import defaultdict
from ipaddress import ip_network

import pytest

NEVER_ROUTED = ["0.0.0.0/32", "127.0.0.0/8", "224.0.0.0/4", "255.255.255.255/32", "fe80::/10"]
NEVER_ROUTED += ["ff00::/8", "::/127"]

# Where our reading is not the other parser's, and why.
UNREAD = {
    "ntc_show_ip_cef_disabled": "it has no table",
    "genie_ShowRouteIpv4_10_0": "it begins in the middle of a route, which is an error",
}
VRF_ONLY_IN_THE_ANSWER = ["genie_ShowRouteIpv4_12_2", "genie_ShowRouteIpv4_4_12"]
NO_ROUTE = {
    "genie_ShowIpv6Cef_1_0": "::/0",
    "ntc_show_ip_cef_c3850_v2": "0.0.0.0/0",
    "ntc_show_ip_cef_detail_c3850_v2": "0.0.0.0/0",
}
# The answers list next hops that are backups, or those of two line cards that disagree.
WITH_UNUSED_HOPS = [
    "nxos/genie_ShowForwardingIpv4_all_0",
    "iosxr/ntc_show_ip_route",
    "iosxr/ntc_show_ip_route_vrf",
]

# The gating checks that each lab fails.
VERDICTS = {
    "cumulus/suzieq-dual-evpn": [],
    "cumulus/suzieq-ospf-ibgp-evpn": [],
    "eos/eos_bgp_aggregate": [],
    "eos/eos_ceos_bgp_unnumbered": [],
    "eos/eos_evpn_l3_design_guide": [],
    # One of two exit leaves discards the tenant's subnets, which the other routes.
    "eos/suzieq-eos-evpn": ["no-broken-route"],
    # A BGP route leads through a router that lacks it.
    "ios/ios_example_network": ["no-broken-route"],
    "ios/iosxe_vrf_route_leaking_bgp_peering": [],
    # MPLS, and two customers' links that have the same addresses.
    "iosxr/cisco_xr_ios_vpnv4": ["no-unknown"],
    "iosxr/iosxr_ebgp_basic": [],
    "junos/junos_static_route_defaults": [],
    "junos/suzieq-junos-evpn": [],
    # A static route to an Ethernet without a gateway.
    "mixed/mix_vendor_bgp_vrf": ["no-unknown"],
    # Most of the fabric is not dumped, and it has IPsec, NAT and a zone firewall.
    "mixed/onug_cost_optimized_s3_path": ["no-unknown"],
    "nxos/nxos_evpn_l2vni": [],
    "nxos/suzieq-nxos-evpn": [],
    "sonic/sonic_bgp_lab": [],
}


def rows(path):
    return list(csv.DictReader(line for line in path.open() if not line.startswith("#")))


def routed_prefix(text):
    if "." not in text and ":" not in text:
        return None
    prefix = ip_network(text, strict=False)
    blocks = (block for block in map(ip_network, NEVER_ROUTED) if block.version == prefix.version)
    return None if any(prefix.subnet_of(block) for block in blocks) else prefix


def import_lab(netatoms, lab, out):
    cables = ["--cables", lab / "cables.csv"] if (lab / "cables.csv").exists() else []
    netatoms("import", "auto", lab / "dump", *cables, "--out", out)


def test_lone_tables_equal_their_parsed_answers(netatoms, shared, tmp_path):
    answers = [path for path in shared.glob("vendors/single/*/*.csv") if path.stem not in UNREAD]
    assert len(answers) > 60
    for answer in answers:
        name, out = (
            f"{answer.parent.name}/{answer.stem}",
            tmp_path / answer.parent.name / answer.stem,
        )
        (dump,) = (path for path in answer.parent.glob(f"{answer.stem}.*") if path != answer)
        netatoms("import", "auto", dump, "--host", "r", "--out", out)
        labels = {}
        for row in rows(out / "routes.csv"):
            if not row["implied"]:
                key = (row["node"].partition("@")[2] or "default", ip_network(row["dst"]))
                labels[key] = f"{labels.get(key, '')} {row['action']} {row['next_hop']}"
        expected = set()
        for row in rows(answer):
            prefix = routed_prefix(row["prefix"])
            if prefix is None or str(prefix) == NO_ROUTE.get(answer.stem):
                continue
            vrf = re.sub(r"\.?inet6?\.0$|/base$", "", row["vrf"]) or "default"
            key = ("default" if answer.stem in VRF_ONLY_IN_THE_ANSWER else vrf, prefix)
            expected.add(key)
            label = labels.get(key, "")
            is_listed = label.startswith(" exit") and " more" not in label
            if is_listed and row["interface"] and name not in WITH_UNUSED_HOPS:
                assert row["next_hop_ip"].lower() in label, (name, row)
        assert set(labels) == expected, name


def host_of(node):
    return node.partition("@")[0]


def follows(ours, theirs, owners, is_junos):
    """Whether one of our rows does what a next hop in SuzieQ's table says."""
    gateway, action = theirs["next_hop_ip"], ours["action"]
    if theirs["action"] in ["drop", "discard", "reject", "blackhole", "unreachable"]:
        return action == "drop"
    if theirs["interface"].startswith("_nexthopVrf"):
        # SuzieQ gives a Junos route the EVPN next hop of an inactive path to the same prefix.
        if is_junos and theirs["protocol"] != "evpn":
            return action in ["forward", "subnet"]
        # A route that has one MLAG peer's router MAC may be bridged over the peer link.
        return action in ["tunnel", "bridge"] and gateway in ours["remote"]
    if is_junos and theirs["protocol"] == "evpn" and gateway:
        # Here SuzieQ has the next hops of the underlay, where we have the tunnel.
        return action == "tunnel"
    if gateway in ["", "0.0.0.0"] or theirs["protocol"] in ["connected", "local", "hmm"]:
        return action in ["subnet", "accepted", "forward", "exit"]
    if action == "exit":
        return gateway in ours["next_hop"]
    if action == "tunnel":
        return gateway in ours["remote"]
    neighbours = set(map(host_of, ours["next_hop"].split(";")))
    # FRR gives every unnumbered neighbour this address, which no interface has.
    return action == "forward" and (gateway == "169.254.0.1" or bool(neighbours & owners[gateway]))


def test_labs_have_the_routes_and_next_hops_that_suzieq_read(netatoms, shared, tmp_path):
    answers = list(shared.glob("vendors/*/*/expected_routes.csv"))
    assert len(answers) == 5
    different = []
    for answer in answers:
        out = tmp_path / answer.parent.name
        import_lab(netatoms, answer.parent, out)
        is_junos = answer.parent.parent.name == "junos"
        ours, owners = defaultdict(list), defaultdict(set)
        for row in rows(out / "routes.csv"):
            ours[row["node"], ip_network(row["dst"])].append(row)
            if row["action"] == "accepted":
                owners[row["dst"].partition("/")[0]].add(host_of(row["node"]))
        for row in rows(answer):
            node = row["host"] if row["vrf"] == "default" else f"{row['host']}@{row['vrf']}"
            prefix = routed_prefix(row["prefix"])
            if prefix is None or row["vrf"].startswith(":"):
                continue
            if not any(follows(own, row, owners, is_junos) for own in ours[node, prefix]):
                different.append((answer.parent.name, row, ours[node, prefix]))
    assert different == []


@pytest.mark.parametrize("lab", VERDICTS)
def test_each_lab_has_its_verdict(netatoms, shared, tmp_path, lab):
    import_lab(netatoms, shared / "vendors" / lab, tmp_path)
    checks = netatoms("audit", tmp_path)["checks"]
    gating = ["no-loop", "no-broken-route", "no-unknown"]
    assert [name for name in gating if not checks[name]["holds"]] == VERDICTS[lab]


def with_filter(netatoms, dump, out):
    """A link from `a` to `b` with the one list of a dump on it."""
    netatoms("import", "auto", dump, "--out", out)
    (name,) = {row["filter"] for row in rows(out / "filters.csv")}
    routes = f"node,dst,action,next_hop,out_filter\na,0.0.0.0/0,forward,b,{name}\n"
    (out / "routes.csv").write_text(routes + "b,0.0.0.0/0,deliver,,\n")


def unmet(netatoms, snapshot, cases):
    """Those of some packets, each with its TCP flags and its action, that get another."""
    fields = ["src", "dst", "proto", "sport", "dport"]
    lines = [["name", "expect", "from", "to", *fields, "tcp_flags"]]
    for number, (row, flags, action) in enumerate(cases):
        expect = {"permit": "delivered", "deny": "isolated"}[action]
        lines.append([str(number), expect, "a", "b", *(row[field] for field in fields), flags])
    policy = snapshot.with_suffix(".csv")
    policy.write_text("".join(",".join(line) + "\n" for line in lines))
    verdicts = netatoms("audit", snapshot, "--policy", policy)["policy"]
    return [case for case, row in zip(cases, verdicts, strict=True) if not row["holds"]]


@pytest.mark.parametrize("platform", ["eos", "ios", "iosxr", "junos", "nxos"])
@pytest.mark.parametrize("policy", ["edge-inbound", "edge-outbound"])
def test_each_rendering_gives_the_answers_of_aerleon(netatoms, shared, tmp_path, policy, platform):
    folder = shared / "vendors/acl/aerleon" / policy
    with_filter(netatoms, folder / f"{platform}.txt", tmp_path / "list")
    answers = rows(folder / "answers.csv")
    cases = [(row, "2", row["expect"]) for row in answers]
    cases += [(row, "16", row["expect_if_established"]) for row in answers if row["proto"] == "tcp"]
    assert len(cases) > 20
    assert unmet(netatoms, tmp_path / "list", cases) == []


def test_three_versions_of_a_list_give_the_answers_of_batfish(netatoms, shared, tmp_path):
    folder = shared / "vendors/acl/nxos/batfish-filters"
    for version in ["current", "candidate1", "candidate2"]:
        with_filter(netatoms, folder / f"{version}.txt", tmp_path / version)
        answers = [row for row in rows(folder / "answers.csv") if row["file"] == f"{version}.txt"]
        cases = [(row, "2", row["expect"]) for row in answers]
        assert cases and unmet(netatoms, tmp_path / version, cases) == []
    change = netatoms("diff", tmp_path / "current/filters.csv", tmp_path / "candidate2/filters.csv")
    # 256 sources, 32 destinations and two ports, with any source port, ICMP type and ICMP code.
    assert int(change["changed"]["headers"]) == 256 * 32 * 2 * 2**16 * 2**16


@pytest.mark.parametrize(
    "dump", ["acl/nxos/batfish-filters/current.txt", "ios/ios_example_network/dump"]
)
def test_dead_lines_are_those_that_batfish_finds(netatoms, shared, tmp_path, dump):
    dump = shared / "vendors" / dump
    netatoms("import", "auto", dump, "--out", tmp_path)
    dead = []
    for finding in netatoms("audit", tmp_path)["findings"]:
        if finding["kind"] == "dead-rule":
            file, line = finding["rules"][0]["origin"].rsplit(":", 1)
            dead.append((dump / file).read_text().splitlines()[int(line) - 1].split())
    expected = [
        row["unreachable_line"].split() for row in rows(dump.parent / "unreachable_lines.csv")
    ]
    assert sorted(dead) == sorted(expected)


def parsed_entries(parsed):
    """The ACL, the action and the protocol of each entry that Genie or ntc-templates read."""
    if isinstance(parsed, list):
        for entry in parsed:
            name = entry.get("name") or entry.get("acl_name")
            # We leave out MAC lists, and entries that only later fragments match.
            if not re.search("[-_]mac-|^mac_", name) and "fragments" not in entry.get(
                "modifier", ""
            ):
                yield name, entry.get("action"), entry.get("protocol")
        return
    for name, acl in parsed.items():
        if acl.get("type") != "eth-acl-type":
            for _, entry in sorted(acl.get("aces", {}).items(), key=lambda item: int(item[0])):
                matches = entry.get("matches", {})
                layer3 = next(iter(matches.get("l3", {}).values()), {})
                protocol = layer3.get("protocol") or next(iter(matches.get("l4", {})), None)
                yield name, entry.get("actions", {}).get("forwarding"), protocol


def test_samples_of_acls_have_the_entries_that_other_parsers_read(netatoms, shared, tmp_path):
    samples = [
        path for path in shared.glob("vendors/acl/*/*.txt") if path.parent.name != "iptables"
    ]
    samples = [path for path in samples if not path.read_text().lstrip().startswith("Role-based")]
    compared, different = 0, []
    for number, sample in enumerate(samples):
        out, answer = tmp_path / str(number), sample.with_suffix(".parsed.json")
        assert netatoms("import", "auto", sample, "--out", out)["rules"] > 0
        if not answer.exists():
            continue
        # An entry may become several rows, which all have its line as their origin.
        ours, theirs = defaultdict(dict), defaultdict(list)
        for row in rows(out / "filters.csv"):
            if not row.get("implied"):
                ours[row["filter"]].setdefault(row["origin"], row)
        for name, action, protocol in parsed_entries(json.loads(answer.read_text())):
            if action in ["permit", "deny"]:
                theirs[name].append((action, protocol == "tcp", protocol == "udp"))
        for name, expected in theirs.items():
            read = [
                (row["action"].removeprefix("maybe-"), proto == "tcp", proto == "udp")
                for row in ours[name].values()
                for proto in [row.get("proto")]
            ]
            compared += len(expected)
            if read != expected:
                different.append((sample.name, name, read, expected))
    assert different == []
    assert compared > 300
