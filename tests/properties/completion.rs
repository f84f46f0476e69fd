//! `atoms` and the incremental completion against the paper's Algorithm 1.

use fastrand::Rng;
use netatoms::{
    Completion, Family, HeaderSet, Layout, LoadOptions, Options, Progress, atoms, load_text,
};
use proptest::prelude::{Strategy, any, prop};

use crate::for_all;
use crate::literal::algorithm_1;

/// A range, a mask of a few bits, or nothing.
fn random_cell(rng: &mut Rng, bits: u32) -> String {
    let top = u128::MAX >> (128 - bits);
    let (x, y) = (rng.u128(..=top), rng.u128(..=top));
    let mask = (0..rng.u8(1..4)).fold(0, |mask, _| mask | 1u128 << rng.u32(..bits));
    match rng.u8(..6) {
        0 | 1 => String::new(),
        2 | 3 => format!("{}-{}", x.min(y), x.max(y)),
        _ => format!("{:#x}/{mask:#x}", x & mask),
    }
}

/// A generator for each rule or step, so that a failure shrinks to the few that matter.
fn generators(count: std::ops::Range<usize>) -> impl Strategy<Value = Vec<Rng>> {
    prop::collection::vec(any::<u64>().no_shrink().prop_map(Rng::with_seed), count)
}

fn parse(layout: &Layout, columns: &[String], cells: &[impl AsRef<str>]) -> HeaderSet {
    let pairs: Vec<String> = columns
        .iter()
        .zip(cells)
        .map(|(column, cell)| format!("{column}={}", cell.as_ref()))
        .collect();
    layout.parse(&pairs.join(",")).unwrap()
}

fn layout_of(widths: &[u32]) -> (Layout, Vec<String>) {
    let columns: Vec<String> =
        widths.iter().enumerate().map(|(index, bits)| format!("f{index:02}:{bits}")).collect();
    (
        Layout::new(Family::Ipv4, &columns.iter().map(String::as_str).collect::<Vec<_>>()).unwrap(),
        columns,
    )
}

fn assert_atoms_are_literal(widths: &[u32], rules: &[Vec<String>]) {
    let (layout, columns) = layout_of(widths);
    let rows: String = rules.iter().map(|cells| format!("n,{},drop\n", cells.join(","))).collect();
    let file = format!("node,{},action\n{rows}", columns.join(","));
    let network = load_text(&[("rules.csv", file.as_bytes())], &LoadOptions::default()).unwrap();
    let (listed, mut text) = (atoms(&network, &Options::default()).unwrap(), Vec::new());
    listed.write_csv(&mut text, &Progress::default()).unwrap();
    let text = String::from_utf8(text).unwrap();
    assert_eq!(
        text.lines().next(),
        Some(format!("{},headers", columns.join(",")).as_str()),
        "{rows}"
    );
    let read = |line: &str| {
        let cells: Vec<&str> = line.split(',').collect();
        (parse(&layout, &columns, &cells), cells[columns.len()].to_owned())
    };
    let mut atoms: Vec<(HeaderSet, String)> = text.lines().skip(1).map(read).collect();
    assert!(
        listed.iter().map(|atom| (atom.representative, atom.headers.to_string())).eq(atoms.clone())
    );
    for (index, (set, _)) in atoms.iter().enumerate() {
        assert!(
            atoms[..index].iter().all(|(earlier, _)| !earlier.contains(set)),
            "inner sets come first\n{rows}"
        );
    }
    atoms.sort();
    let sets: Vec<HeaderSet> = rules.iter().map(|cells| parse(&layout, &columns, cells)).collect();
    let literal: Vec<_> = algorithm_1(layout.whole(), &sets)
        .into_iter()
        .map(|(set, size)| (set, size.to_string()))
        .collect();
    assert_eq!(atoms, literal, "{rows}");
}

#[test]
fn atoms_equal_algorithm_1_at_any_width() {
    let widths: Vec<&[u32]> = vec![
        &[4],
        &[3, 3],
        &[4, 2, 3],
        &[128],
        &[127],
        &[64, 64],
        &[128, 128, 63],
        &[128, 128, 128],
    ];
    for_all(200, (prop::sample::select(widths), generators(1..9)), |(widths, rules), _| {
        let cells = |mut rng: Rng| widths.iter().map(|&bits| random_cell(&mut rng, bits)).collect();
        assert_atoms_are_literal(widths, &rules.into_iter().map(cells).collect::<Vec<_>>());
    });
}

/// Each rule fixes a bit of its own and a tag, so the rules are disjoint though any one field has
/// exponentially many classes. These reach each fallback of the engine.
#[test]
fn hostile_masks_equal_algorithm_1() {
    let bit = |rule: usize| format!("{0:#x}/{0:#x}", 1u128 << (rule + 8));
    let tagged = |cells: &dyn Fn(usize) -> Vec<String>| (0..40).map(cells).collect::<Vec<_>>();
    assert_atoms_are_literal(&[64, 8], &tagged(&|rule| vec![bit(rule), rule.to_string()]));
    assert_atoms_are_literal(
        &[8, 64],
        &tagged(&|rule| vec![format!("{rule}-{}", rule + 1), bit(rule)]),
    );
    let with_range = |rule| vec![format!("3-{}&{}", u64::MAX - 5, bit(rule)), rule.to_string()];
    assert_atoms_are_literal(&[64, 8], &tagged(&with_range));
    assert_atoms_are_literal(
        &[4, 64, 8],
        &tagged(&|rule| [vec![format!("0-{}", rule % 9)], with_range(rule)].concat()),
    );
    let one_bit_fields = |rule: usize| {
        (0..40)
            .map(|field| if field == rule { "1" } else { "" }.to_owned())
            .chain([rule.to_string()])
            .collect()
    };
    assert_atoms_are_literal(&[[1; 40].as_slice(), &[8]].concat(), &tagged(&one_bit_fields));
}

#[test]
fn any_sequence_of_inserts_and_removes_equals_a_fresh_build() {
    let widths: Vec<&[u32]> = vec![&[4], &[3, 3], &[4, 2, 3], &[128, 16]];
    for_all(150, (prop::sample::select(widths), generators(1..50)), |(widths, steps), _| {
        let (layout, columns) = layout_of(widths);
        let (mut completion, mut sets) = (Completion::new(&layout), Vec::<HeaderSet>::new());
        for mut rng in steps {
            let cells: Vec<String> =
                widths.iter().map(|&bits| random_cell(&mut rng, bits)).collect();
            let set = rng
                .choice(&sets)
                .filter(|_| rng.u8(..3) > 0)
                .cloned()
                .unwrap_or_else(|| parse(&layout, &columns, &cells));
            if rng.usize(..10) < sets.len() + 2 {
                let place = sets.iter().position(|other| *other == set);
                assert_eq!(
                    completion.remove(&set),
                    place.map(|place| sets.remove(place)).is_some()
                );
            } else {
                completion.insert(&set);
                sets.push(set);
            }
            let mut atoms: Vec<_> =
                completion.atoms().map(|(set, size)| (set.clone(), size.clone())).collect();
            atoms.sort();
            assert_eq!(atoms, algorithm_1(layout.whole(), &sets));
        }
    });
}
