//! Builds a small network, holds it against a policy, and follows the packet that breaks it.

use netatoms::{Action, AuditOptions, Error, NetworkBuilder, Policy, Probe, audit, trace};

fn main() -> Result<(), Error> {
    let network = NetworkBuilder::default()
        .route("office", "10.1.0.0/16", Action::forward(["core"]))
        .route("core", "10.1.0.0/16", Action::forward(["servers"]))
        .route("servers", "10.1.0.0/16", Action::Deliver)
        .deny("guard", "proto=tcp,dport=22")
        .permit("guard", "proto=tcp")
        .link("core", "servers", Some("guard"))
        .build()?;
    let policy =
        Policy::from_csv("policy", "expect,from,to,dport\nisolated,office,servers,22-23\n")?;

    let mut options = AuditOptions::default();
    options.policy = Some(&policy);
    let report = audit(&network, &options)?;
    for counter in report.policy.iter().filter_map(|row| row.counterexample.as_ref()) {
        let probe = Probe::new("office", counter.example.to_string());
        print!("{}", trace(&network, &probe)?.to_text());
    }
    assert!(!report.passed, "telnet gets through");
    Ok(())
}
