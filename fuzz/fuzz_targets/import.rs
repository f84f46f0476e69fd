//! Whatever an import accepts, it turns into a snapshot that loads.
#![no_main]

mod dump;

use netatoms::{ImportOptions, import_text};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((format, files)) = dump::split(bytes) else { return };
    if let Ok(imported) = import_text(format, &files, &ImportOptions::default()) {
        imported.load().unwrap();
    }
});
