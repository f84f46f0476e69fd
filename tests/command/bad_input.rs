//! Bad input, and limits: always exit status 2 and a message, never a verdict.

use std::io::Write;

use netatoms::{Error, LoadOptions};

use crate::scratch::{ROUTES, Scratch};

#[test]
fn nothing_to_audit_is_never_a_pass() {
    let scratch = Scratch::new();
    std::fs::create_dir(scratch.path("none")).unwrap();
    scratch
        .write("empty.csv", "")
        .write("header.csv", ROUTES)
        .write("links.csv", "node,neighbor\na,b\n");
    for (path, cause) in [
        ("none", "no file"),
        ("empty.csv", "empty"),
        ("header.csv", "no rule"),
        ("links.csv", "no rule"),
        ("absent", "No such file"),
    ] {
        scratch.run(&format!("audit {path}")).assert_refused(&[path, cause]);
    }
    scratch.run("audit data/fabric empty.csv").assert_refused(&["empty.csv"]);
}

#[test]
fn each_fault_names_its_place_its_cause_and_a_remedy() {
    let scratch = Scratch::new();
    let routes = |rows: &str| format!("{ROUTES}{rows}\n");
    for (content, words) in [
        (routes("a,10.0.0.0/8,forward"), ":2: column 4 (next_hop): the row is cut short"),
        (routes("a,10.0.0.0/8,forward,b,c"), ":2: column 5 (no title): `c`"),
        (routes("a,10.0.0.0/8,forward,"), ":2: column 4 (next_hop): `forward` lacks"),
        (routes("a,10.0.0.0/8,permit,"), ":2: column 3 (action): `permit`"),
        (routes(",10.0.0.0/8,drop,"), ":2: column 1 (node)"),
        (routes("a,10.0.0.0/0.0.0.255,drop,"), "Cisco wildcard"),
        (
            routes("a,,drop,\na,10.0.0.0/8,forward,192.0.2.1"),
            ":3: column `next_hop`: `192.0.2.1` is an address",
        ),
        (routes("a,,deliver,\"open\nb,,drop,"), ":2: column 4 (next_hop): a quote is never closed"),
        (
            routes("a,,deliver,\"one\nb,,deliver,\"two"),
            ":2: column 4 (next_hop): text follows a closing quote",
        ),
        (routes("a,,drop,\0"), "NUL"),
        (format!("a,10.0.0.0/8,drop,\n{}", routes("b,,drop,")), ":1: this row looks like data"),
        ("a,10.0.0.0/8,drop,\n".to_owned(), "no header row"),
        ("node,dst,next_hop\na,,b\n".to_owned(), "no `action` column"),
        ("node,dst,prefix,action\n".to_owned(), "the same column"),
        ("node,priority,seq,action\n".to_owned(), "both `priority` and `seq`"),
        ("node,h:129,action\n".to_owned(), "1 to 128 bits"),
        ("node,,action\na,red,drop\n".to_owned(), ":2: column 2 (no title): `red`"),
        ("node,h:4,action\na,10*1,drop\n".to_owned(), "bare pattern"),
        ("node,dst,src,action\na,10.0.0.0/8,::1,drop\n".to_owned(), "IPv4 and IPv6 in one rule"),
        ("node,neighbor,filter\na,b,lost\n".to_owned(), "no filter is called `lost`"),
        (
            routes(&format!("a,,deliver,{}", "x".repeat(300_000))),
            "the cell is longer than the limit",
        ),
        (routes(&"x".repeat(5_000_000)), "longer than the limit"),
        (format!("node,action{}\n", ",note".repeat(2000)), "wider than the limit"),
        (
            format!("node,action{}\n", (0..300).map(|n| format!(",f{n}:1")).collect::<String>()),
            "over the limit of 256",
        ),
    ] {
        scratch
            .write("t.csv", content)
            .run("audit t.csv")
            .assert_refused(&["t.csv", words, "remedy"]);
    }
    scratch.write("a.csv", routes("n,,drop,")).write("b.csv", "node,seq,dst,action\nn,1,,drop\n");
    scratch.run("audit a.csv b.csv").assert_refused(&[
        "b.csv:2",
        "two precedence modes",
        "a.csv:2",
    ]);
    scratch
        .run("audit data/fabric --reach leaf1 leaf9")
        .assert_refused(&["`leaf9`", "leaf1, leaf2"]);
}

#[test]
fn the_first_20_errors_have_their_lines_in_every_chunk() {
    let rows: String = (0..30)
        .map(|n| format!("a,,deliver,\"two\nlines\"\n\n# note\na,10.0.{n}.0/33,drop,\n"))
        .collect();
    for chunk_bytes in [1, 13, 100, 1 << 20] {
        let mut options = LoadOptions::default();
        options.chunk_bytes = chunk_bytes;
        let error =
            netatoms::load_text(&[("t.csv", format!("{ROUTES}{rows}").as_bytes())], &options)
                .unwrap_err();
        assert!(error.to_string().ends_with("30 errors in all; the first 20 are above"));
        let Error::Input { problems, .. } = error else { panic!("{error}") };
        assert_eq!(
            problems.iter().map(|p| p.line.unwrap()).collect::<Vec<_>>(),
            (0..20).map(|n| 6 + 5 * n).collect::<Vec<_>>()
        );
    }
}

#[test]
fn a_compressed_file_that_is_cut_short() {
    let scratch = Scratch::new();
    let zstd = zstd::encode_all(scratch.read("data/fabric/routes.csv").as_bytes(), 1).unwrap();
    scratch
        .write("t.csv.zst", &zstd[..zstd.len() - 3])
        .shell("gzip -c data/fabric/routes.csv | head -c -4 > t.csv.gz");
    ["t.csv.zst", "t.csv.gz"].into_iter().for_each(|file| {
        scratch.run(&format!("audit {file}")).assert_refused(&[file, "cut short"])
    });
}

/// The pipe holds the run between mapping the first file and parsing it.
#[test]
fn a_mapped_file_that_changes_in_mid_run() {
    for (change, words) in [
        ("truncate -s 5000", "shrank"),
        ("truncate -s -8", "changed while"),
        ("echo c,,drop, >>", "changed while"),
    ] {
        let scratch = Scratch::new();
        scratch
            .write("t.csv", format!("{ROUTES}{}", "a,,drop,\n".repeat(100_000)))
            .write("more.csv", format!("{ROUTES}b,,drop,\n"));
        let line = format!(
            "mkfifo pipe; {{ {change} t.csv; cat more.csv; }} > pipe & netatoms audit t.csv pipe --threads 1"
        );
        scratch.shell(&line).assert_refused(&[words]);
    }
}

#[test]
fn a_limit_gives_no_verdict_and_names_what_multiplies() {
    let scratch = Scratch::new();
    scratch.run("audit data/fabric --max-atoms 11 --out r").assert_refused(&[
        "12 atoms",
        "`dport`",
        "`database`",
        "--max-atoms",
    ]);
    scratch.run("atoms data/fabric --max-atoms 11").assert_refused(&["12 atoms"]);
    scratch
        .run("replay data/fabric data/updates.csv --max-atoms 12")
        .assert_refused(&["updates.csv:2"]);
    assert!(
        !scratch.path("r").exists() && scratch.run("audit data/fabric --max-atoms 12").status == 0
    );
    let bits: String = (0..40).map(|bit| format!("a,{0:#x}/{0:#x},drop\n", 1u64 << bit)).collect();
    scratch.write("t.csv", format!("node,h:64,action\n{bits}"));
    if cfg!(target_os = "linux") {
        scratch.run("audit t.csv --max-memory 10").assert_refused(&["out of memory"]);
        scratch
            .shell("ulimit -v 300000; netatoms audit - --threads 2 < /dev/zero")
            .assert_refused(&["out of memory"]);
    }
}

#[test]
fn a_protocol_column_is_told_by_its_values() {
    let scratch = Scratch::new();
    let table = |first: &str, second: &str| {
        format!(
            "node,dst,protocol,action\na,10.0.0.0/8,{first},deliver\na,10.1.0.0/16,{second},drop\n"
        )
    };
    for (first, second, fields) in [
        ("ospf", "ospf", 1),
        ("BGP", "186", 1),
        ("static", "odr", 1),
        ("ospf", "tcp", 2),
        ("6", "17", 2),
    ] {
        assert_eq!(
            scratch.audit(table(first, second))["fields"].as_array().unwrap().len(),
            fields,
            "{first}"
        );
    }
    scratch.write("t.csv", table("bgp", "tcp")).run("audit t.csv").assert_refused(&["`bgp`"]);
    scratch.write("t.csv", "node,seq,protocol,action\na,1,ospf,drop\n");
    scratch.run("audit t.csv").assert_refused(&["--column protocol=proto"]);
    assert_eq!(scratch.json("audit t.csv --column protocol=proto")["atoms"], 2);
}

#[test]
fn a_filter_that_no_link_uses_gets_a_warning() {
    let run = Scratch::new().run("audit data/fabric/routes.csv data/fabric/filters.csv");
    assert!(
        run.err.contains("no link uses 1 filter") && run.err.contains("database"),
        "{}",
        run.err
    );
}

#[test]
fn padded_gzip_and_zstd_with_a_long_window_are_sound() {
    let (scratch, routes) = (Scratch::new(), &b"node,dst,action\na,10.0.0.0/8,drop\n"[..]);
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    let mut zstd = zstd::Encoder::new(Vec::new(), 1).unwrap();
    zstd.window_log(30)
        .and_then(|()| zstd.write_all(routes))
        .and_then(|()| gzip.write_all(routes))
        .unwrap();
    for packed in [[gzip.finish().unwrap(), vec![0; 700]].concat(), zstd.finish().unwrap()] {
        assert_eq!(scratch.audit(packed)["digest"], scratch.audit(routes)["digest"]);
    }
}
