//! Dumps as terminals, tools and archives save them import like the plain files.

use serde_json::json;

use crate::scratch::Scratch;

const ROUTES: &str = "Gateway of last resort is not set

C        10.1.0.0/24 is directly connected, Ethernet1
C        10.2.0.0/24 is directly connected, Ethernet2
";

const CONFIGURATION: &str = "hostname r1
banner motd ^C
********
* Keep out *
********^C
interface Ethernet1
 ip address 10.1.0.1/24
interface Ethernet2
 ip address 10.2.0.1/24
 ip access-group web out
ip access-list web
 10 permit tcp any any eq 443
end
";

const OUTPUTS: [(&str, &str); 2] =
    [("show ip route", ROUTES), ("show running-config", CONFIGURATION)];

/// The outputs one after the other, each in a frame that has `COMMAND` and `TEXT` in it.
fn framed(frame: &str) -> String {
    OUTPUTS.map(|(command, text)| frame.replace("COMMAND", command).replace("TEXT", text)).concat()
}

fn with_plain_files() -> Scratch {
    let scratch = Scratch::new();
    scratch
        .write("plain/r1/show_ip_route.txt", ROUTES)
        .write("plain/r1/show_running-config.txt", CONFIGURATION);
    scratch
}

/// Asserts that the host `r1` has both its routes and its ACL.
#[track_caller]
fn assert_whole(scratch: &Scratch, paths: &str) {
    scratch.import(paths);
    assert_eq!(scratch.ends("r1", "dst=10.2.0.9,proto=tcp,dport=443"), ["subnet r1"], "{paths}");
    assert_eq!(scratch.ends("r1", "dst=10.2.0.9,proto=tcp,dport=22"), ["denied r1"], "{paths}");
}

#[test]
fn a_log_is_read_through_times_messages_and_headings() {
    let capture = framed("r1#COMMAND\nTEXT");
    let message =
        "*Mar  1 00:10:11.123: %LINK-3-UPDOWN: Interface Ethernet9, changed state to up\n";
    let startup = "------------------ show startup-config ------------------\nip access-list web\n 10 permit ip any any\nend\n";
    let logs = [
        ("times/r1.log", capture.lines().map(|line| format!("[10:11:12] {line}\r\n")).collect()),
        ("messages/r1.log", capture.replace(" 10 permit", &format!("{message} 10 permit"))),
        ("tech/r1.txt", framed("------------------ COMMAND ------------------\nTEXT") + startup),
        ("backticks/r1.txt", framed("`COMMAND`\nTEXT")),
        (
            "nornir/run.log",
            framed(
                "* r1 ** changed : False ****\nvvvv COMMAND ** changed : False vvvv INFO\nTEXT^^^^ END COMMAND ^^^^\n",
            ),
        ),
        ("named/run.log", framed("---- r1: COMMAND ** changed : False ---- INFO\nTEXT")),
        ("ansible/run.log", framed("r1 | CHANGED | rc=0 >>\nTEXT")),
    ];
    let scratch = Scratch::new();
    for (file, log) in logs {
        assert_whole(scratch.write(file, log), file.split('/').next().unwrap());
    }
}

#[test]
fn a_batch_of_replies_is_read_output_by_output() {
    let nx_output = |(command, text)| json!({"input": command, "code": "200", "body": text});
    let replies = [
        json!({"jsonrpc": "2.0", "result": [{"output": ROUTES}, {"output": CONFIGURATION}]})
            .to_string(),
        json!(OUTPUTS.map(|(_, text)| json!({"jsonrpc": "2.0", "result": {"msg": text}})))
            .to_string(),
        json!({"ins_api": {"outputs": {"output": OUTPUTS.map(nx_output)}}}).to_string(),
        json!({"changed": false, "stdout": [ROUTES, CONFIGURATION]}).to_string(),
        format!(
            "<ins_api><outputs>{}</outputs></ins_api>",
            framed("<output><body>TEXT</body><input>COMMAND</input></output>")
        ),
    ];
    let scratch = Scratch::new();
    for reply in replies {
        assert_whole(scratch.write("d/r1.json", &reply), "d");
        scratch.write("d/r1.json", &reply[..reply.len() - 12]);
        scratch.run("import auto d --out t").assert_refused(&["r1.json", "cut short"]);
    }
    scratch.write(
        "d/r1.json",
        json!({"jsonrpc": "2.0", "error": {"message": "not authorized"}}).to_string(),
    );
    scratch.run("import auto d --out t").assert_refused(&["not authorized"]);
}

#[test]
fn folders_may_sort_outputs_by_format_or_keep_configurations_apart() {
    let scratch = Scratch::new();
    scratch
        .write("anta/r1/text/show_ip_route.log", ROUTES)
        .write("anta/r1/text/show_running-config.log", CONFIGURATION);
    assert_whole(&scratch, "anta");
    scratch.write("d/tables/r1/show_ip_route.txt", ROUTES).write("d/configs/r1.cfg", CONFIGURATION);
    assert_whole(&scratch, "d/tables d/configs");
    assert_whole(&scratch, "d");
}

#[test]
fn an_archive_is_read_in_place_unless_it_is_cut_short() {
    let scratch = with_plain_files();
    let packing = "tar cf d.tar plain && tar czf d.tar.gz plain && python3 -m zipfile -c d.zip plain && rm -r plain";
    assert_eq!(scratch.shell(packing).status, 0);
    for (archive, kept_bytes) in [("d.tar", 2048), ("d.tar.gz", 150), ("d.zip", 300)] {
        assert_whole(&scratch, archive);
        let bytes = std::fs::read(scratch.path(archive)).unwrap();
        scratch.write(archive, &bytes[..kept_bytes]);
        scratch
            .run(&format!("import auto {archive} --out t"))
            .assert_refused(&[archive, "cut short"]);
    }
}

#[test]
fn an_answer_that_is_no_table_adds_no_route_and_no_error() {
    let scratch = with_plain_files();
    scratch
        .write("plain/r1/show_ip_route_vrf_old.txt", "% IP routing table vrf old does not exist\n");
    scratch.write(
        "plain/r1/show_ip_bgp_10_9_0_0.txt",
        "  65002\n    10.1.0.2 from 10.1.0.2 (192.0.2.2)\n",
    );
    assert_whole(&scratch, "plain");
}

#[test]
fn a_filtered_table_proves_no_route_missing() {
    let scratch = Scratch::new();
    scratch.write("d/r1.txt", format!("r1#show ip route | include 10\n{ROUTES}")).import("d");
    assert_eq!(scratch.ends("r1", "dst=192.0.2.1"), ["unknown r1"]);
}
