//! A scratch folder with a copy of `data/`, in which the binary runs.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

pub const ROUTES: &str = "node,dst,action,next_hop\n";

pub struct Scratch(tempfile::TempDir);

pub struct Run {
    pub status: i32,
    pub out: String,
    pub err: String,
}

fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let target = to.join(entry.file_name());
        if entry.path().is_dir() {
            copy(&entry.path(), &target)
        } else {
            fs::copy(entry.path(), target).unwrap();
        }
    }
}

pub fn project() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

impl Scratch {
    pub fn new() -> Scratch {
        let scratch = Scratch(tempfile::tempdir().unwrap());
        copy(&project().join("data"), &scratch.path("data"));
        scratch
    }

    /// With the real networks linked in as `shared`, or `None` where they are absent.
    pub fn with_shared() -> Option<Scratch> {
        let shared = project().join("../shared");
        if !shared.join("data").is_dir() {
            assert!(std::env::var_os("NETATOMS_REQUIRE_SHARED").is_none(), "../shared is missing");
            // Straight to the stream, since the test harness hides what a passing test prints.
            std::io::Write::write_all(&mut std::io::stderr(), b"skipped: ../shared is absent\n")
                .unwrap();
            return None;
        }
        let scratch = Scratch::new();
        std::os::unix::fs::symlink(shared, scratch.path("shared")).unwrap();
        Some(scratch)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Scratch {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// A shell command, in which `netatoms` is the binary under test.
    pub fn command(&self, line: &str) -> Command {
        let binaries = Path::new(env!("CARGO_BIN_EXE_netatoms")).parent().unwrap();
        let mut command = Command::new("bash");
        command.args(["-o", "pipefail", "-c", line]).current_dir(self.0.path());
        command.env("PATH", format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap()));
        command
    }

    pub fn shell(&self, line: &str) -> Run {
        let output = self.command(line).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Run {
            status: output.status.code().unwrap(),
            out: text(output.stdout),
            err: text(output.stderr),
        }
    }

    pub fn run(&self, args: &str) -> Run {
        self.shell(&format!("netatoms {args}"))
    }

    pub fn json(&self, args: &str) -> Value {
        self.run(&format!("{args} --format json")).json()
    }

    /// Imports a dump as the snapshot `s`.
    #[track_caller]
    pub fn import(&self, args: &str) -> Run {
        let run = self.run(&format!("import auto {args} --out s --force"));
        assert_eq!(run.status, 0, "{args}: {}", run.err);
        run
    }

    /// Where a packet ends in the snapshot `s`, sorted, such as `denied r1`. `from` may have flags.
    #[track_caller]
    pub fn ends(&self, from: &str, packet: &str) -> Vec<String> {
        let trace = self.json(&format!("trace s --from {from} --packet {packet}"));
        let describe = |end: &Value| {
            format!("{} {}", end["disposition"].as_str().unwrap(), end["at"].as_str().unwrap())
        };
        let mut ends: Vec<String> =
            trace["ends"].as_array().unwrap().iter().map(describe).collect();
        ends.sort();
        ends.dedup();
        ends
    }

    /// The audit of one file.
    pub fn audit(&self, content: impl AsRef<[u8]>) -> Value {
        self.write("t.csv", content).json("audit t.csv")
    }
}

impl Run {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out)
            .unwrap_or_else(|_| panic!("status {}: {}", self.status, self.err))
    }

    /// Asserts that there is no verdict, and that the error has all these words.
    #[track_caller]
    pub fn assert_refused(&self, words: &[&str]) {
        assert_eq!((self.status, self.out.as_str()), (2, ""), "{}", self.err);
        assert!(words.iter().all(|word| self.err.contains(word)), "{words:?} in: {}", self.err);
    }
}

/// One key of each element of an array.
pub fn each<'a>(array: &'a Value, key: &str) -> Vec<&'a Value> {
    array.as_array().unwrap().iter().map(|element| &element[key]).collect()
}
