//! Real networks and other tools' dumps from `../shared`. These tests skip where it is absent.

use serde_json::Value;

use crate::matching::departures;
use crate::scratch::{Scratch, each};

fn audit_expected(is_wanted: fn(&str) -> bool) {
    let Some(scratch) = Scratch::with_shared() else { return };
    let all: Value = serde_json::from_str(&scratch.read("shared/data/expected.json")).unwrap();
    for (name, expected) in all.as_object().unwrap().iter().filter(|(name, _)| is_wanted(name)) {
        let mut args = format!("audit shared/data/{name}");
        if let Some(shape) = expected["generate"].as_str() {
            assert_eq!(
                scratch
                    .shell(&format!("rm -rf made; python3 shared/tools/generate.py {shape} made"))
                    .status,
                0
            );
            args = "audit made".to_owned();
        }
        for question in ["reach", "consistent"] {
            let asked = expected[question].as_array().into_iter().flatten();
            args.extend(asked.map(|pair| format!(" --{question} {} {}", pair["from"], pair["to"])));
        }
        let report = scratch.json(&args);
        assert_eq!(departures(&report, expected, &["generate"]), [""; 0], "{name}");
        if name == "fabric" {
            assert_eq!(
                each(&report["findings"], "kind"),
                [["loop"; 3], ["lost-delivery"; 3]].concat()
            );
        }
    }
}

fn is_large(name: &str) -> bool {
    ["fabric", "fabric-ecmp", "wan"].contains(&name)
}

#[test]
fn reports_equal_the_expected_ones() {
    audit_expected(|name| !is_large(name));
}

#[test]
#[ignore = "writes 1.3 GB"]
fn large_reports_equal_the_expected_ones() {
    audit_expected(is_large);
}

#[test]
#[ignore = "takes a gigabyte of memory"]
fn too_many_atoms_are_refused() {
    let Some(scratch) = Scratch::with_shared() else { return };
    scratch.run("audit shared/data/hard/explosion.csv").assert_refused(&[
        "`h`",
        "`a`",
        "--max-atoms",
    ]);
}

#[test]
fn internet2_has_a_small_certificate_and_the_local_verdict() {
    let Some(scratch) = Scratch::with_shared() else { return };
    let bytes = scratch.json("certify shared/data/internet2 --out c")["bytes"].as_u64().unwrap();
    assert!(bytes < scratch.shell("cat shared/data/internet2/*").out.len() as u64);
    assert_eq!(
        ["check-cert shared/data/internet2 --cert c", "local shared/data/internet2"]
            .map(|args| scratch.run(args).status),
        [0, 1]
    );
}

fn import(scratch: &Scratch, folder: &str, flags: &str) -> (String, String) {
    let (format, out) = (folder.split('/').next().unwrap(), folder.replace('/', "-"));
    let run =
        scratch.run(&format!("import {format} shared/data/formats/{folder} --out {out} {flags}"));
    assert_eq!(run.status, 0, "{}", run.err);
    (out, run.err)
}

/// Each node of a trace with its next hops.
fn branches(scratch: &Scratch, snapshot: &str, from: &str, dst: &str) -> Vec<String> {
    let trace = scratch.json(&format!("trace {snapshot} --from {from} --packet dst={dst}"));
    assert_eq!(trace["delivered"], true);
    let name = |node: &Value| node.as_str().unwrap().to_owned();
    let line = |hop: &Value| {
        [vec![name(&hop["node"])], each(&hop["next"], "node").into_iter().map(name).collect()]
            .concat()
            .join(" ")
    };
    trace["hops"].as_array().unwrap().iter().map(line).collect()
}

#[test]
fn every_dump_imports_and_has_no_loop() {
    let Some(scratch) = Scratch::with_shared() else { return };
    let folders =
        scratch.shell("cd shared/data/formats; ls -d {suzieq,ip-route,frr}/* batfish/example*").out;
    assert!(folders.lines().count() > 10);
    for folder in folders.lines() {
        assert_eq!(
            scratch.json(&format!("audit {}", import(&scratch, folder, "").0))["checks"]["no-loop"]
                ["holds"],
            true,
            "{folder}"
        );
    }
    assert_eq!(scratch.run("diff batfish-example batfish-example-legacy").status, 0);
    let filter = scratch.json(&format!("audit {}", import(&scratch, "classbench/fw1_1k", "").0));
    assert_eq!(filter["digest"], scratch.json("audit shared/data/classbench/fw1_1k.csv")["digest"]);
}

#[test]
fn healthy_labs_pass_with_at_most_two_findings() {
    let Some(scratch) = Scratch::with_shared() else { return };
    let of_suzieq =
        ["dual-bgp", "dual-evpn", "mixed", "ospf-single"].map(|lab| format!("suzieq/{lab}"));
    for lab in of_suzieq
        .iter()
        .map(String::as_str)
        .chain(["batfish/example", "frr/cumulusfrr_ospf_unnumbered"])
    {
        let (snapshot, _) = import(&scratch, lab, "");
        let report = scratch.json(&format!("audit {snapshot}"));
        assert!(
            report["passed"] == true && report["findings"].as_array().unwrap().len() <= 2,
            "{lab}"
        );
        scratch.run(&format!("import auto shared/data/formats/{lab} --out auto --force"));
        assert_eq!(scratch.json("audit auto")["digest"], report["digest"], "{lab}");
    }
}

#[test]
fn the_labs_forward_as_they_are_known_to() {
    let Some(scratch) = Scratch::with_shared() else { return };
    let ospf = branches(
        &scratch,
        &import(&scratch, "suzieq/ospf-single", "").0,
        "server101",
        "172.16.4.104",
    );
    assert_eq!(
        ospf,
        [
            "server101 leaf01",
            "leaf01 spine01 spine02",
            "spine01 leaf04",
            "spine02 leaf04",
            "leaf04 server104",
            "server104"
        ]
    );

    let cables = "--cables shared/data/formats/suzieq/dual-bgp/lldp.csv";
    let [(suzieq, warnings), (linux, more)] =
        [import(&scratch, "suzieq/dual-bgp", ""), import(&scratch, "ip-route/dual-bgp", cables)];
    assert!(!(warnings + &more).contains("unresolved"));
    for (from, to) in
        (1..=4).flat_map(|from| (1..=4).map(move |to| (from, to))).filter(|(from, to)| from != to)
    {
        let [a, b] = [&suzieq, &linux].map(|snapshot| {
            branches(&scratch, snapshot, &format!("leaf0{from}"), &format!("10.0.0.1{to}"))
        });
        assert_eq!(
            a,
            [
                format!("leaf0{from} spine01 spine02"),
                format!("spine01 leaf0{to}"),
                format!("spine02 leaf0{to}"),
                format!("leaf0{to}")
            ]
        );
        assert_eq!(a, b);
    }

    let ours =
        branches(&scratch, &import(&scratch, "batfish/example", "").0, "as1core1", "2.128.0.101");
    let answer = scratch.read("shared/data/formats/batfish/answers/traceroute-1-2.csv");
    let theirs: Vec<&str> =
        answer.split(". node: ").skip(1).filter_map(|hop| hop.split('\\').next()).collect();
    assert!(theirs.len() >= 7);
    for [node, next] in theirs.array_windows().filter(|[node, _]| *node != "host1") {
        assert!(
            ours.iter()
                .any(|line| line.starts_with(node)
                    && line.split(' ').skip(1).any(|hop| hop == *next)),
            "{node} {next}"
        );
    }
}
