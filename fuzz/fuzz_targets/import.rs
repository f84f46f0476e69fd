//! Whatever an import accepts, it turns into a snapshot that loads. The first byte picks the
//! format, and form feeds part the files.
#![no_main]

use netatoms::fuzzing::import_bytes;
use netatoms::{LoadOptions, load_text};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&format, rest)) = bytes.split_first() else { return };
    let files: Vec<&[u8]> = rest.split(|&byte| byte == 0x0c).take(4).collect();
    if let Ok(snapshot) = import_bytes(format, &files) {
        load_text(&[("imported.csv", &snapshot)], &LoadOptions::default()).unwrap();
    }
});
