//! The short cuts for large files, against the loader that takes none.

use std::io::Write;

use fastrand::Rng;
use netatoms::{AuditOptions, Error, LoadOptions, Network, audit, load, load_text};
use proptest::prelude::Just;

use crate::for_all;

#[rustfmt::skip]
const PREFIXES: [&str; 14] = [
    "10.0.0.0/8", "10.0.0.0/24", "10.0.0.0/25", "10.0.0.0/255.255.255.128", "10.0.0.1", "10.0.0.1/32", "10.0.0.9/30",
    "10.0.0.0-10.0.0.2", "::/0", "2001:db8::/48", "2001:DB8:0::/48", " 2001:db8::/48", "2001:db8::1/48",
    "2001:db8:1111:2222:3333:4444:5555:0/112",
];

/// Devices with much the same prefixes, in rows of every spelling. One in `odds` is unusual.
fn routing_table(rng: &mut Rng, nodes: usize, odds: u32, damage: &[&str]) -> String {
    let (has_origin, line_end) = (rng.bool(), ["\n", "\n", "\r\n"][rng.usize(..3)]);
    let mut text =
        format!("node,dst,action,next_hop{}{line_end}", if has_origin { ",origin" } else { "" });
    let actions = [
        "drop,",
        "forward,n0",
        "forward,n0;n1;n2;n0;n1;n2;n0;n1;n2;n3",
        "deliver,a:1",
        "exit,\"a,\nb\"",
    ];
    for (node, prefix) in (0..nodes).flat_map(|node| PREFIXES.map(|prefix| (node, prefix))) {
        let origin = [format!(",:{}", rng.u32(..300)), ",r.txt:7".to_owned()];
        let origin = if has_origin { &origin[usize::from(rng.u8(..9) == 0)] } else { "" };
        let mut row = format!("n{node},{prefix},{}{origin}", actions[rng.usize(..actions.len())]);
        match rng.u32(..odds) {
            0 => continue,
            1 => row.insert(0, '#'),
            2 if !damage.is_empty() => {
                row.insert_str(rng.usize(..=row.len()), damage[rng.usize(..damage.len())])
            }
            _ => {}
        }
        text += &(row + line_end);
    }
    text
}

fn outcome(network: Result<Network, Error>) -> String {
    let report = network.and_then(|network| audit(&network, &AuditOptions::default()));
    report.map_or_else(|error| error.to_string(), |report| serde_json::to_string(&report).unwrap())
}

fn in_chunks_of(bytes: usize) -> LoadOptions {
    let mut options = LoadOptions::default();
    options.chunk_bytes = bytes;
    options
}

#[test]
fn known_lines_and_prefixes_are_read_as_new_ones_are() {
    let mut refusals = 0;
    for_all(120, Just(()), |(), mut rng| {
        let text = routing_table(&mut rng, 6, 60, &[",", "\0", "\n", " ", "0", ":"]);
        let [plain, quick] = [1 << 20, rng.usize(20..300)]
            .map(|bytes| outcome(load_text(&[("t.csv", text.as_bytes())], &in_chunks_of(bytes))));
        assert_eq!(plain, quick, "{text}");
        refusals += usize::from(!plain.starts_with('{'));
    });
    assert!(refusals > 10);
}

#[test]
fn a_compressed_table_is_read_in_segments_as_the_plain_one_is() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("t.csv");
    let after_a_comment = format!("\n# {}\nn1", "p".repeat(4000));
    let sound =
        routing_table(&mut Rng::with_seed(1), 200, 60, &[]).replace("\nn1", &after_a_comment);
    assert!(sound.len() > 5 << 20);
    for text in [sound.clone(), sound + "n0,no prefix,drop,,\n"] {
        let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        packed.write_all(text.as_bytes()).unwrap();
        let [plain, streamed] = [text.into_bytes(), packed.finish().unwrap()].map(|bytes| {
            std::fs::write(&path, bytes).unwrap();
            let network = load(&[&path], &in_chunks_of(1024));
            network.map_or_else(|error| error.to_string(), |network| network.digest())
        });
        assert_eq!(plain, streamed);
    }
}
