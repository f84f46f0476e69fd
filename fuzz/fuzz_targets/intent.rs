//! No policy, waivers or demands make an audit, `whatif` or `load` panic.
#![no_main]

use netatoms::{
    AuditOptions, Demands, LinkLoadOptions, LoadOptions, Policy, Waivers, WhatIfOptions, audit,
    link_load, load_text, whatif,
};

const ROUTES: &[u8] = include_bytes!("../../data/faulty/routes.csv");

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (policy, waivers) = (Policy::from_csv("p", bytes).ok(), Waivers::from_csv("w", bytes).ok());
    if policy.is_some() || waivers.is_some() {
        let network = load_text(&[("routes.csv", ROUTES)], &LoadOptions::default()).unwrap();
        let mut options = AuditOptions::default();
        (options.policy, options.waivers) = (policy.as_ref(), waivers.as_ref());
        assert!(audit(&network, &options).iter().all(|report| report.atoms == 6));
        let mut options = WhatIfOptions::default();
        (options.policy, options.waivers) = (policy.as_ref(), waivers.as_ref());
        assert!(whatif(&network, &options).iter().all(|report| report.cutting <= report.failures));
    }
    if let Ok(demands) = Demands::from_csv("d", bytes) {
        let network = load_text(&[("routes.csv", ROUTES)], &LoadOptions::default()).unwrap();
        let mut options = LinkLoadOptions::default();
        options.worst = true;
        assert!(
            link_load(&network, &demands, &options)
                .iter()
                .all(|report| report.delivered.is_finite())
        );
    }
});
