//! No policy and no file of waivers makes an audit panic.
#![no_main]

use netatoms::{AuditOptions, LoadOptions, Policy, Waivers, audit, load_text};

const ROUTES: &[u8] = include_bytes!("../../data/faulty/routes.csv");

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (policy, waivers) = (Policy::from_csv("p", bytes).ok(), Waivers::from_csv("w", bytes).ok());
    if policy.is_some() || waivers.is_some() {
        let network = load_text(&[("routes.csv", ROUTES)], &LoadOptions::default()).unwrap();
        let mut options = AuditOptions::default();
        (options.policy, options.waivers) = (policy.as_ref(), waivers.as_ref());
        assert!(audit(&network, &options).iter().all(|report| report.atoms == 6));
    }
});
