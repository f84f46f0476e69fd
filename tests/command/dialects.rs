//! CSV as it is saved and typed gives the same report as the clean file.

use std::io::Write;

use netatoms::{AuditOptions, LoadOptions};
use serde_json::{Value, json};

use crate::scratch::{ROUTES, Scratch, each};

const CLEAN: &str = "node,dst,proto,dport,action,next_hop
zürich,10.0.0.0/8,tcp,443,forward,b
zürich,,,,drop,
b,10.1.0.0/16,,,deliver,
b,10.0.0.0/8,6,,forward,zürich
";

/// The report without what depends on names of files and numbers of lines.
fn essence(mut value: Value) -> Value {
    match &mut value {
        Value::Object(map) => {
            map.retain(|key, _| !["timing", "file", "line", "options"].contains(&key.as_str()));
            map.values_mut().for_each(|inner| *inner = essence(inner.take()));
        }
        Value::Array(items) => items.iter_mut().for_each(|inner| *inner = essence(inner.take())),
        _ => {}
    }
    value
}

fn lines(edit: impl Fn(usize, &str) -> String) -> String {
    CLEAN.lines().enumerate().map(|(index, line)| edit(index, line) + "\n").collect()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn variants() -> Vec<Vec<u8>> {
    let header = CLEAN.lines().next().unwrap();
    let utf16 =
        |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
    let texts = [
        format!("\u{feff}{CLEAN}"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.trim_end().to_owned(),
        CLEAN.replace(',', ";"),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', " , "),
        lines(|_, line| format!("\"{}\"", line.replace(',', "\", \""))),
        lines(|index, line| {
            format!(
                "{line},{}",
                if index == 0 { "comment" } else { "\"one, \"\"two\"\"\nb,,,,drop,,\n\"" }
            )
        }),
        CLEAN
            .replace(header, "Hostname,PREFIX,Protocol,Dst Port,Action,NextHop")
            .replace("tcp", "TCP")
            .replace("forward", "Forward"),
        CLEAN
            .replace("drop", "Null0")
            .replace("deliver", "receive")
            .replace("443", "https")
            .replace("/8", "/255.0.0.0"),
        CLEAN
            .replace("443", "443.0")
            .replace(",6,", ",6.0,")
            .replace("zürich,,", "zürich,default,"),
        lines(|_, line| format!("\n# a \"comment\n,,,,,\n{line}")),
        format!("Routes of the night, all sites\n\n{CLEAN}"),
        CLEAN.replace("\nb,", &format!("\n\u{feff}{header}\nb,")),
        lines(|index, line| {
            format!("{},{line},,", if index == 0 { String::new() } else { index.to_string() })
        }),
        lines(|index, line| {
            format!("{},{line}", if index == 0 { "id,timestamp" } else { "7,2026-01-01" })
        }),
        lines(|_, line| line.rsplit(',').collect::<Vec<_>>().join(",")),
    ];
    let binary = [
        utf16(&format!("\u{feff}{CLEAN}"), u16::to_le_bytes),
        utf16(CLEAN, u16::to_be_bytes),
        CLEAN.chars().map(|c| c as u8).collect(),
        [gzip(&CLEAN.as_bytes()[..50]), gzip(&CLEAN.as_bytes()[50..])].concat(),
        zstd::encode_all(CLEAN.as_bytes(), 1).unwrap(),
    ];
    texts.into_iter().map(String::into_bytes).chain(binary).collect()
}

#[test]
fn every_way_of_saving_gives_the_same_report_at_every_chunk_size() {
    let report = |bytes: &[u8], chunk_bytes| {
        let mut options = LoadOptions::default();
        options.chunk_bytes = chunk_bytes;
        let network =
            netatoms::load_text(&[("t.csv", bytes)], &options).unwrap_or_else(|e| panic!("{e}"));
        serde_json::to_value(netatoms::audit(&network, &AuditOptions::default()).unwrap()).unwrap()
    };
    let clean = essence(report(CLEAN.as_bytes(), 1 << 20));
    assert_eq!(clean["checks"]["no-loop"]["atoms"], 1);
    for variant in variants() {
        let whole = report(&variant, 1 << 20);
        assert_eq!(essence(whole.clone()), clean, "{}", String::from_utf8_lossy(&variant));
        [1, 2, 7, 31]
            .into_iter()
            .for_each(|chunk_bytes| assert_eq!(report(&variant, chunk_bytes), whole));
    }
}

#[test]
fn pipes_and_folders_are_read_and_what_is_not_is_listed() {
    let scratch = Scratch::new();
    let clean = essence(scratch.audit(CLEAN));
    for line in ["cat t.csv | netatoms audit -", "netatoms audit <(cat t.csv)"] {
        assert_eq!(essence(scratch.shell(&format!("{line} --format json")).json()), clean);
    }
    let row = |node| format!("{ROUTES}{node},,deliver,\n");
    scratch
        .write("n/a.CSV", row("a"))
        .write("n/b.tsv", row("b").replace(',', "\t"))
        .write("n/c.csv.gz", gzip(row("c").as_bytes()));
    scratch
        .write("n/d.csv.zst", zstd::encode_all(row("d").as_bytes(), 1).unwrap())
        .write("n/e.bak", row("e"))
        .write("n/old/f.csv", row("f"));
    let report = scratch.json("audit n");
    assert_eq!(
        (&report["nodes"], &report["warnings"]),
        (&json!(4), &json!(["n: 2 items not read: e.bak, old/"]))
    );
}

#[test]
fn a_list_stands_for_one_rule_a_value() {
    let scratch = Scratch::new();
    let report = scratch.audit(
        "filter,proto,dport,action\nf,tcp;udp,80;443,permit\nf,udp,80;81,deny\nf,tcp,80;443,deny\n",
    );
    assert_eq!(
        [&report["rules"], &report["atoms"], &report["checks"]["no-dead-rule"]["rules"]],
        [3, 6, 1]
    );
    assert_eq!(each(&report["findings"][0]["rules"], "line"), [4, 2]);
}

#[test]
fn next_hops_stay_in_their_vrf_unless_they_name_another() {
    let scratch = Scratch::new();
    scratch.write("t.csv", "device,vrf,network,action,nexthop\na,red,,forward,b\nb,red,,forward,b@default\nb,default,,forward,c@blue\nc,blue,,local,\n");
    assert_eq!(
        each(&scratch.json("trace t.csv --from a@red --packet dst=1.1.1.1")["hops"], "node"),
        ["a@red", "b@red", "b", "c@blue"]
    );
}

#[test]
fn columns_can_be_renamed_or_ignored_and_the_order_overridden() {
    let scratch = Scratch::new();
    scratch
        .write("t.csv", "node,dst,in_port,action\na,10.0.0.0/8,1,drop\na,10.1.0.0/16,1,deliver\n");
    scratch.run("audit t.csv").assert_refused(&[
        "t.csv:1: column 3 (in_port)",
        "--column",
        "--ignore-column",
    ]);
    let dead = |flags: &str| {
        scratch.json(&format!("audit t.csv {flags}"))["checks"]["no-dead-rule"]["rules"].clone()
    };
    assert_eq!(dead("--column in_port=in_port:8"), 1);
    assert_eq!(dead("--column in_port=in_port:8 --order longest-prefix"), 0);
    assert_eq!(dead("--ignore-column in_port"), 0);
    assert_eq!(dead("--ignore-column in_port --order 't.*=first-match'"), 1);
}

#[test]
fn doubtful_input_is_read_with_a_warning() {
    let report = Scratch::new().audit(format!("{ROUTES}Leaf,10.0.0.1/8,deliver,\nleaf,10.0.0.0/8,deliver,\nleaf,::/0,drop,\nleaf,default,drop,\n"));
    let warnings = report["warnings"].to_string();
    assert!(
        ["t.csv:2: host bits", "Leaf / leaf", "`default` was read"]
            .iter()
            .all(|words| warnings.contains(words)),
        "{warnings}"
    );
    assert_eq!(report["atoms"], 3);
}
