//! A random network of devices, printed in each format and imported, against a walk of the devices.

mod devices;
mod printers;

use std::collections::BTreeSet;

use netatoms::{DumpFormat, ImportOptions, Probe, import_text, trace};
use proptest::prelude::Just;

use self::devices::Devices;
use crate::for_all;

#[test]
fn every_format_gives_the_ends_of_a_walk_of_the_devices() {
    let mut kinds = BTreeSet::new();
    for_all(25, Just(()), |(), mut rng| {
        let devices = Devices::random(&mut rng);
        for print in printers::ALL {
            let mut files = print(&devices);
            files.push(printers::cables(&devices));
            let shown: String =
                files.iter().map(|(name, text)| format!("== {name}\n{text}\n")).collect();
            let files: Vec<(&str, &[u8])> =
                files.iter().map(|(name, text)| (&**name, text.as_bytes())).collect();
            let imported = import_text(DumpFormat::Auto, &files, &ImportOptions::default());
            let network =
                imported.unwrap_or_else(|error| panic!("{error}\n{shown}")).load().unwrap();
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
