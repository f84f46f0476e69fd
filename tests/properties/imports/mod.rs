//! A random network of devices, printed in each format and imported, against a walk of the devices.

mod acls;
mod devices;
mod matches;
mod netfilter;
mod printers;
mod switches;

use std::collections::BTreeSet;

use netatoms::{DumpFormat, ImportOptions, Imported, Probe, import_text, trace};
use proptest::prelude::Just;

use self::devices::Devices;
use self::printers::Files;
use crate::for_all;

/// Also gives the files as one text, for the message of a failure.
fn import(files: &Files) -> (Imported, String) {
    let shown: String = files.iter().map(|(name, text)| format!("== {name}\n{text}\n")).collect();
    let files: Vec<(&str, &[u8])> =
        files.iter().map(|(name, text)| (&**name, text.as_bytes())).collect();
    let imported = import_text(DumpFormat::Auto, &files, &ImportOptions::default());
    (imported.unwrap_or_else(|error| panic!("{error}\n{shown}")), shown)
}

/// The dump of the devices in each format, with the platform that an import must find if it is a switch's.
fn dumps(devices: &Devices) -> Vec<(Files, Option<&'static str>)> {
    let with_cables = |mut files: Files| {
        files.push(printers::cables(devices));
        files
    };
    let of_linux = printers::ALL.map(|print| (with_cables(print(devices)), None));
    let of_switches = switches::ALL.map(|switch| {
        (switch.with_port_names(with_cables(switch.print(devices, ""))), Some(switch.platform))
    });
    of_linux.into_iter().chain(of_switches).collect()
}

#[test]
fn every_format_gives_the_ends_of_a_walk_of_the_devices() {
    let mut kinds = BTreeSet::new();
    for_all(15, Just(()), |(), mut rng| {
        let devices = Devices::random(&mut rng);
        for (files, platform) in dumps(&devices) {
            let (imported, shown) = import(&files);
            if platform.is_some() {
                assert!(
                    imported.devices.iter().all(|device| device.platform == platform),
                    "{shown}"
                );
            }
            let network = imported.load().unwrap();
            for (start, address) in (0..40).map(|_| devices.probe(&mut rng)) {
                let probe = Probe::new(devices.nodes[start].name(), format!("dst={address}"));
                let trace = serde_json::to_value(trace(&network, &probe).unwrap()).unwrap();
                let describe = |end: &serde_json::Value| match end["disposition"].as_str().unwrap()
                {
                    "loop" => "loop".to_owned(),
                    "no-route" | "null-route" => format!("lost {}", end["at"].as_str().unwrap()),
                    other => format!("{other} {}", end["at"].as_str().unwrap()),
                };
                let ends: BTreeSet<String> =
                    trace["ends"].as_array().unwrap().iter().map(describe).collect();
                assert_eq!(ends, devices.ends(start, address), "{probe:?}\n{shown}");
                kinds.extend(ends.iter().map(|end| end.split(' ').next().unwrap().to_owned()));
            }
        }
    });
    assert!(kinds.iter().eq(["accepted", "exit", "loop", "lost", "subnet"]));
}
