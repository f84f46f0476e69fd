"""Made-up Linux hosts with large rule sets, for the benchmark."""

import random
from ipaddress import IPv4Address
from pathlib import Path

VLANS = 20
PORTS = [22, 53, 80, 123, 443, 636, 993, 3306, 5432, 8443]


def attached(prefix: str, own: str | IPv4Address, interface: str) -> list[str]:
    return [
        f"{prefix} dev {interface} proto kernel scope link src {own}",
        f"local {own} dev {interface} table local proto kernel scope host src {own}",
    ]


def write_host(folder: Path, routes: list[str], name: str, rules: list[str]) -> None:
    folder.mkdir(parents=True)
    (folder / "routes.txt").write_text("\n".join(routes) + "\n")
    (folder / name).write_text("\n".join(rules) + "\n")


def saved_table(table: str, built_in: list[str], rules: list[tuple[str, str]]) -> list[str]:
    """A table as `iptables-save` prints it. Each rule is a chain and the rest of its line."""
    own = sorted({chain for chain, _ in rules} - set(built_in))
    chains = [f":{chain} ACCEPT [0:0]" for chain in built_in] + [f":{it} - [0:0]" for it in own]
    return [f"*{table}", *chains, *(f"-A {chain} {rest}" for chain, rest in rules), "COMMIT"]


def pinned_hosts(folder: Path) -> None:
    """One router with 5,700 rules, which ties 1,900 hosts to their MAC addresses."""
    rng = random.Random(1)
    routes = ["default via 192.0.2.1 dev wan", *attached("192.0.2.0/24", "192.0.2.2", "wan")]
    rules = [("FORWARD", "-m recent --update --seconds 60 --name abuse --rsource -j DROP")]
    for vlan in range(VLANS):
        routes += attached(f"10.0.{vlan}.0/24", f"10.0.{vlan}.1", f"vlan{vlan}")
        rules.append(("FORWARD", f"-i vlan{vlan} -j from-{vlan}"))
        for host in rng.sample(range(2, 255), 95):
            source, mac = f"-s 10.0.{vlan}.{host}/32", f"02:00:00:00:{vlan:02x}:{host:02x}"
            rules.append((f"from-{vlan}", f"{source} -m mac --mac-source {mac} -j RETURN"))
            rules.append((f"from-{vlan}", f"{source} -j DROP"))
    for vlan in range(VLANS):
        rules.append(("FORWARD", f"-o vlan{vlan} -j to-{vlan}"))
        for _ in range(92):
            source = rng.choice(["", f"-s 10.0.{rng.randrange(VLANS)}.0/24 "])
            service = f"-d 10.0.{vlan}.{rng.randrange(2, 255)}/32 -p tcp -m tcp"
            rules.append((f"to-{vlan}", f"{source}{service} --dport {rng.choice(PORTS)} -j ACCEPT"))
        rules.append((f"to-{vlan}", "-j REJECT"))
    untracked = [("PREROUTING", "-p udp -m udp --dport 53 -j NOTRACK")]
    text = saved_table("raw", ["PREROUTING"], untracked) + saved_table("filter", ["FORWARD"], rules)
    write_host(folder / "router", routes, "iptables-save.txt", text)


# A service's address, its port, and the addresses of its pods.
Service = tuple[IPv4Address, int, list[str]]


def services_in_iptables(services: list[Service]) -> list[str]:
    rules = [
        ("PREROUTING", "-j services"),
        ("POSTROUTING", "-m mark --mark 0x4000/0x4000 -j MASQUERADE"),
    ]
    for number, (address, port, pods) in enumerate(services):
        chain = f"service-{number}"
        rules.append(("services", f"-d {address}/32 -p tcp -m tcp --dport {port} -j {chain}"))
        rules.append((chain, "! -s 10.128.0.0/9 -j MARK --set-xmark 0x4000/0x4000"))
        for left, pod in zip(range(len(pods), 0, -1), pods):
            share = f"-m statistic --mode random --probability {1 / left:.5f} " if left > 1 else ""
            rules.append((chain, f"-p tcp {share}-j DNAT --to-destination {pod}:8080"))
    return saved_table("nat", ["PREROUTING", "POSTROUTING"], rules)


def services_in_nftables(services: list[Service]) -> list[str]:
    def chain(name: str, *lines: str) -> list[str]:
        return [f"\tchain {name} {{", *(f"\t\t{line}" for line in lines), "\t}"]

    entries = (f"{it[0]} . {it[1]} : goto service-{n}" for n, it in enumerate(services))
    lookup = f"ip daddr . tcp dport vmap {{ {', '.join(entries)} }}"
    text = chain("arrive", "type nat hook prerouting priority dstnat;", lookup)
    masquerade = "meta mark & 0x4000 != 0 masquerade"
    text += chain("leave", "type nat hook postrouting priority srcnat;", masquerade)
    for number, (_, _, pods) in enumerate(services):
        shares = ", ".join(f"{share} : {pod} . 8080" for share, pod in enumerate(pods))
        text += chain(
            f"service-{number}",
            "ip saddr != 10.128.0.0/9 meta mark set meta mark | 0x4000",
            f"meta l4proto tcp dnat ip to numgen random mod {len(pods)} map {{ {shares} }}",
        )
    return ["table ip services {", *text, "}"]


def cluster(folder: Path, nodes: int, is_nft: bool) -> None:
    """Nodes on one LAN, each with routes to the others' pods and with 2,000 services."""
    rng = random.Random(1)
    subnets = [f"10.{128 + node // 256}.{node % 256}" for node in range(nodes)]
    lan = [IPv4Address("172.16.0.2") + node for node in range(nodes)]
    pods = rng.sample([f"{subnet}.{host}" for subnet in subnets for host in range(2, 255)], 6000)
    services = [
        (IPv4Address("10.96.0.1") + number, rng.choice(PORTS), pods[number::2000])
        for number in range(2000)
    ]
    rules = services_in_nftables(services) if is_nft else services_in_iptables(services)
    for node, subnet in enumerate(subnets):
        routes = ["default via 172.16.0.1 dev eth0", *attached("172.16.0.0/16", lan[node], "eth0")]
        routes += attached(f"{subnet}.0/24", f"{subnet}.1", "pods")
        others = (other for other in range(nodes) if other != node)
        routes += [f"{subnets[other]}.0/24 via {lan[other]} dev eth0" for other in others]
        name = "nft.txt" if is_nft else "iptables-save.txt"
        write_host(folder / f"node-{node}", routes, name, rules)
