//! One wrong route in a healthy datacenter is one finding.

use serde_json::json;

use crate::scratch::{Scratch, each};

/// Replaces the route for a prefix at one switch, and checks the audit without and with a baseline.
#[track_caller]
fn assert_found(scratch: &Scratch, switch: &str, prefix: &str, route: &str, kind: &str) {
    let file = format!("d/{switch}/ip_route.txt");
    let healthy = scratch.read(&file);
    let (before, from_route) = healthy.split_once(&format!("{prefix} ")).unwrap();
    let after = from_route.split_inclusive('\n').skip(1).skip_while(|line| line.starts_with('\t'));
    scratch.write(&file, [before, route, "\n"].into_iter().chain(after).collect::<String>());
    scratch.run("import auto d --out s --force");
    scratch.write(&file, &healthy);

    let report = scratch.json("audit s");
    assert_eq!(each(&report["findings"], "kind"), [kind], "{switch}: {route}");
    let finding = &report["findings"][0];
    assert!(finding["nodes"].as_array().unwrap().contains(&json!(switch)));
    assert!(finding["traffic"]["sets"][0].as_str().unwrap().starts_with(prefix));
    assert_eq!(report["passed"], kind == "missing-route");
    assert_eq!(scratch.run("audit s --baseline healthy").status, 1);
}

#[test]
fn a_route_that_is_removed_nulled_or_bent_names_its_switch_and_prefix() {
    let scratch = Scratch::new();
    scratch.shell("cp -r data/routers d; sed -i /blackhole/d d/spine2/ip_route.txt");
    scratch.run("import auto d --out healthy");
    assert_eq!(scratch.json("audit healthy")["findings"], json!([]));
    let (prefix, null) = ("10.0.3.0/24", "blackhole 10.0.3.0/24");
    for (switch, route, kind) in [
        ("spine1", "", "broken-route"),
        ("spine1", null, "broken-route"),
        ("spine1", "10.0.3.0/24 via 192.0.2.19 dev swp1", "loop"),
        ("leaf1", "", "missing-route"),
        ("leaf1", null, "broken-route"),
        ("leaf3", "", "missing-route"),
        ("leaf3", "10.0.3.0/24 via 192.0.2.22 dev swp1", "loop"),
        ("leaf3", null, "broken-route"),
    ] {
        let own = if switch == "leaf3" { "\nlocal 10.0.3.1 dev vlan10 table local" } else { "" };
        assert_found(&scratch, switch, prefix, &format!("{route}{own}"), kind);
    }
}

#[test]
fn a_clos_fabric_has_just_the_findings_that_were_planted() {
    let Some(scratch) = Scratch::with_shared() else { return };
    let findings = |flags: &str| {
        scratch.shell(&format!("python3 shared/tools/datacenter.py linux d {flags}; netatoms import auto d --out s --force"));
        let report = scratch.json("audit s");
        let nodes = each(&report["findings"], "nodes")
            .into_iter()
            .map(|nodes| nodes[0].as_str().unwrap().to_owned());
        nodes.collect::<Vec<_>>()
    };
    assert_eq!(findings(""), [""; 0]);
    assert_eq!(findings("--faults"), ["fsw-0-0", "fsw-1-1", "ssw-2-0", "fsw-1-2"]);
}

#[test]
fn a_generated_datacenter_imports_alike_however_it_is_packed() {
    let scratch = Scratch::new();
    scratch.run("generate datacenter --pods 2 --faults 1 --out d");
    scratch.run("import auto d --out plain");
    let report = scratch.json("audit plain");
    assert_eq!(each(&report["findings"], "kind"), ["loop", "broken-route"]);
    scratch.shell("gzip -r d/core-*");
    for how in ["gzip", "zstd"] {
        assert_eq!(scratch.run(&format!("import auto d --out {how} --compress {how}")).status, 0);
        assert_eq!(scratch.json(&format!("audit {how}"))["digest"], report["digest"]);
    }
    scratch.run("import auto d --out plain --compress --force").assert_refused(&["routes.csv"]);
}
