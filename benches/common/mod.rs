//! Made-up snapshots in memory, for both benchmarks.

use netatoms::internal::Blueprint;

/// Each file's name and content.
pub fn files(blueprint: &Blueprint) -> Vec<(String, Vec<u8>)> {
    let content = |index| {
        let mut bytes = Vec::new();
        blueprint.write(index, &mut bytes).unwrap();
        bytes
    };
    blueprint
        .file_names()
        .into_iter()
        .zip(0..)
        .map(|(name, index)| (name, content(index)))
        .collect()
}
