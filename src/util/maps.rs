//! The hash maps of the whole crate.

/// Iteration order varies between runs: sort before numbering or printing.
pub type Map<K, V> = hashbrown::HashMap<K, V, ahash::RandomState>;
pub type Set<K> = hashbrown::HashSet<K, ahash::RandomState>;
