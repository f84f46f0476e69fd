//! Which files of a dump are read, and whose they are.

use crate::scratch::{Scratch, each};

const R1: &str =
    "10.0.0.0/30 dev e0 proto kernel scope link src 10.0.0.1\n10.9.0.0/16 via 10.0.0.2 dev e0\n";
const R2: &str =
    "10.0.0.0/30 dev e0 proto kernel scope link src 10.0.0.2\n10.9.0.0/16 via 10.0.0.1 dev e0\n";

/// Imports, and gives the nodes of the one loop.
#[track_caller]
fn looping(scratch: &Scratch, arguments: &str) -> serde_json::Value {
    let run = scratch.run(&format!("import {arguments} --out s --force"));
    assert_eq!(run.status, 0, "{}", run.err);
    scratch.json("audit s")["findings"][0]["nodes"].clone()
}

#[test]
fn files_of_one_name_in_different_folders_are_two_hosts() {
    for name in ["routes.txt", "ip_route_show.txt", "x.txt"] {
        let scratch = Scratch::new();
        scratch.write(&format!("d/r1/{name}"), R1).write(&format!("d/r2/{name}"), R2);
        for paths in ["d".to_owned(), "d/r1 d/r2".to_owned(), format!("d/r1/{name} d/r2/{name}")] {
            for format in ["auto", "ip-route"] {
                assert_eq!(
                    looping(&scratch, &format!("{format} {paths}")),
                    serde_json::json!(["r1", "r2"])
                );
            }
        }
    }
    let scratch = Scratch::new();
    scratch.write("a/r1/routes.txt", R1).write("b/r1/routes.txt", R2);
    scratch.run("import auto a b --out s").assert_refused(&["of a host `r1`"]);
}

#[test]
fn a_capture_has_several_commands_with_prompts_and_colours() {
    let capture = format!(
        "Last login: never\r\n\x1b]0;r1\x07\x1b[32mops@r1\x1b[0m:~$ uptime\r\n 10:00 up\r\n[root@r1 ~]# ip route\r\n{}ops@r1:~$ ip neigh\r\nops@r1:~$ \r\n",
        R1.replace('\n', "\r\n")
    );
    let scratch = Scratch::new();
    scratch.write("d/r1.log", capture).write("d/r2.txt", R2);
    assert_eq!(looping(&scratch, "auto d"), serde_json::json!(["r1", "r2"]));
    assert!(scratch.run("trace s --from r1 --packet dst=10.9.0.1").out.contains("d/r1.log:6"));
}

#[test]
fn other_outputs_are_counted_but_routes_in_no_known_format_are_refused() {
    let scratch = Scratch::new();
    scratch
        .write("d/r1/ip_route.txt", R1)
        .write("d/r2/ip_route.txt", R2)
        .write("d/r1/uname_-r.txt", "6.1\n");
    scratch.write("d/r2/show_ipv6_route.json", r#"{"default": {}}"#);
    let notes = scratch.json("import auto d --out s")["notes"].clone();
    assert_eq!(each(&notes, "cases"), [&serde_json::json!(["d/r1/uname_-r.txt"])]);
    scratch.write("d/r1/ip_-6_route.txt", "bash: ip: command not found\n");
    scratch.run("import auto d --out t").assert_refused(&["d/r1/ip_-6_route.txt:1"]);
}

#[test]
fn a_host_without_routes_is_an_error_or_else_an_unknown() {
    for (file, lost) in [
        ("r2.txt", ""),
        ("r2.json", "[]"),
        ("r2.json", "{}"),
        ("r2.txt", "ssh: no route to host\n"),
        ("r2/uname.txt", "Linux\n"),
    ] {
        let scratch = Scratch::new();
        scratch.write("d/r1.txt", R1).write(&format!("d/{file}"), lost);
        scratch.run("import auto d --out s").assert_refused(&["`r2`", "--allow-empty"]);
        assert_eq!(scratch.run("import auto d --out s --allow-empty").status, 0);
        let trace = scratch.json("trace s --from r1 --packet dst=10.9.0.1");
        assert_eq!(each(&trace["ends"], "disposition"), ["unknown"]);
        assert_eq!(scratch.run("audit s").status, 1);
    }
}

#[test]
fn a_file_that_is_days_older_than_the_others_gets_a_warning() {
    let scratch = Scratch::new();
    scratch.write("d/r1.txt", R1).write("d/r2.txt", R2).shell("touch -d '73 hours ago' d/r2.txt");
    assert!(scratch.run("import auto d --out s").err.contains("(r2: 3 days)"));
    assert!(scratch.run("audit s").err.contains("(r2: 3 days)"));
}
