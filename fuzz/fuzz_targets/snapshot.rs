//! Any bytes are a snapshot or an error, and the same one however they are cut into chunks.
#![no_main]

use netatoms::{AuditOptions, LoadOptions, audit, load_text};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let outcome = |chunk_bytes| {
        let mut options = LoadOptions::default();
        options.chunk_bytes = chunk_bytes;
        let network = load_text(&[("fuzz.csv", bytes)], &options).map_err(|e| e.to_string())?;
        let report = audit(&network, &AuditOptions::default()).map_err(|e| e.to_string())?;
        Ok::<_, String>(serde_json::to_string(&report).unwrap())
    };
    assert_eq!(outcome(1 << 20), outcome(bytes.len() / (2 + bytes.len() % 4) + 1));
});
