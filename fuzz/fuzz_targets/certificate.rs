//! No certificate is accepted for a network that loops.
#![no_main]

use netatoms::{Certificate, LoadOptions, Options, check_certificate, load_text};

const LOOPING: &[u8] = include_bytes!("../../data/faulty/routes.csv");

libfuzzer_sys::fuzz_target!(|json: &str| {
    if let Ok(certificate) = Certificate::from_json(json) {
        let network = load_text(&[("routes.csv", LOOPING)], &LoadOptions::default()).unwrap();
        let check = check_certificate(&network, &certificate, None, &Options::default());
        assert!(!check.is_ok_and(|check| check.accepted));
    }
});
