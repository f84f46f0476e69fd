//! Each thing that the command does, done without a file.

use netatoms::*;

fn chain() -> NetworkBuilder {
    let mut builder = NetworkBuilder::default();
    builder.route("a", "10.0.0.0/8", Action::forward(["b", "c"]));
    builder.route("b", "10.0.0.0/8", Action::Deliver);
    builder.rule("c", 1, "dst=10.0.0.0/8", Action::Deliver).rule(
        "c",
        2,
        "dst=10.0.0.0/8, dport=22;23",
        Action::Drop,
    );
    builder
}

#[test]
fn a_built_network_is_the_one_that_its_files_would_be() -> Result<(), Error> {
    let built = chain().deny("f", "tag:4=9").permit("f", "").link("a", "b", Some("f")).build()?;
    let files: [(&str, &[u8]); 4] = [
        ("1", b"node,dst,action,next_hop\na,10.0.0.0/8,forward,b;c\nb,10.0.0.0/8,deliver,\n"),
        (
            "2",
            b"node,priority,dst,dport,action\nc,1,10.0.0.0/8,,deliver\nc,2,10.0.0.0/8,22;23,drop\n",
        ),
        ("3", b"filter,tag:4,action\nf,9,deny\nf,,permit\n"),
        ("4", b"node,neighbor,filter\na,b,f\n"),
    ];
    assert_eq!(built.digest(), load_text(&files, &LoadOptions::default())?.digest());
    Ok(())
}

#[test]
fn a_builder_refuses_what_a_file_would_misread() {
    for (matches, action, words) in [
        ("comment=x", Action::Drop, "rules:4: `comment=x`: `comment` is not a field"),
        ("dport=1,dport=2", Action::Drop, "given twice"),
        ("dport=65536", Action::Drop, "does not fit"),
        ("", Action::forward(["x;y"]), "has a `;`"),
        ("", Action::Forward(Vec::new()), "lacks a next hop"),
    ] {
        let error = chain().rule("c", 0, matches, action).build().unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
    assert!(NetworkBuilder::default().build().unwrap_err().to_string().contains("no rule"));
}

#[test]
fn a_trace_and_the_atoms_are_typed() -> Result<(), Error> {
    let network = chain().build()?;
    let ends = trace(&network, &Probe::new("a", "dst=10.0.0.1,dport=22"))?.ends;
    assert_eq!(
        ends.iter().map(|end| end.outcome).collect::<Vec<_>>(),
        [Outcome::Deliver, Outcome::Drop]
    );
    let all = atoms(&network, &Options::default())?;
    let described: Vec<String> =
        all.iter().map(|atom| atom.layout.describe(&atom.representative)).collect();
    assert_eq!(
        described,
        ["10.0.0.0/8 dport 22", "10.0.0.0/8 dport 23", "10.0.0.0/8", "0.0.0.0/0"]
    );
    assert_eq!((all.count(), all.iter().map(|atom| atom.headers).sum()), (4, Count::from(1 << 48)));
    Ok(())
}

#[test]
fn waivers_capacities_and_trends_need_no_file() -> Result<(), Error> {
    let (network, mut options) = (chain().build()?, AuditOptions::default());
    let failed = audit(&network, &options)?;
    let waivers = Waivers::from_csv("waivers", "check,node,reason\n*,c,meant\n")?;
    options.waivers = Some(&waivers);
    assert!(!failed.passed && audit(&network, &options)?.passed);

    let fits =
        |capacity| stats(&network, Some(&capacity), &options.general).map(|stats| stats.fits);
    assert!(
        fits(Capacity::uniform(3))? && !fits(Capacity::from_csv("room", "node,capacity\nc,2\n")?)?
    );
    let unused = fits(Capacity::from_csv("room", "node,capacity\nd,2\n")?).unwrap_err();
    assert!(unused.to_string().starts_with("room:2: column 1 (node): `d`"), "{unused}");

    let mut json = Vec::new();
    write_json(&mut json, &failed).unwrap();
    let stored = Point::from_json("2026-01-02", std::str::from_utf8(&json).unwrap())?;
    let series = trend(vec![stored, Point::of("2026-01-01", &failed)], 10.0);
    assert_eq!(
        (series.snapshots[0].point.name.as_str(), series.snapshots[1].change["atoms"]),
        ("2026-01-01", 0)
    );
    assert!(trend(Vec::new(), 10.0).to_html().contains("0 snapshots"));
    Ok(())
}

#[test]
fn a_dump_is_imported_and_a_log_replayed() -> Result<(), Error> {
    let dump: [(&str, &[u8]); 1] = [("r1.txt", b"blackhole 10.0.0.0/8\n")];
    assert_eq!(
        import_text(DumpFormat::IpRoute, &dump, &ImportOptions::default())?.load()?.nodes(),
        ["r1"]
    );

    let routes: [(&str, &[u8]); 1] = [("routes", b"node,dst,action\na,10.0.0.0/8,deliver\n")];
    let updates = b"op,node,dst,action,next_hop\ninsert,a,10.1.0.0/16,forward,a\n";
    let (log, mut options) = (
        UpdateLog::from_text(&routes, ("log", updates), &LoadOptions::default())?,
        ReplayOptions::default(),
    );
    let step = &replay(&log, &options)?.steps[0];
    assert_eq!((step.op, step.appeared[0].kind), (Op::Insert, FindingKind::Loop));
    options.fail_on = vec![Check::NoDeadRule];
    assert!(matches!(replay(&log, &options), Err(Error::Request(_))));
    Ok(())
}
