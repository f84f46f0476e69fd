//! Algorithm 1 of the paper, taken literally. The benchmarks use it as their baseline too.

use netatoms::{Count, HeaderSet};

/// Each representative with the size of its atom, sorted.
pub fn algorithm_1(whole: &HeaderSet, rules: &[HeaderSet]) -> Vec<(HeaderSet, Count)> {
    let mut completion = vec![(whole.clone(), whole.cardinal())];
    for rule in rules {
        let mut sets: Vec<HeaderSet> = completion.drain(..).map(|(set, _)| set).collect();
        for common in sets.clone().iter().filter_map(|set| set.intersection(rule)) {
            if !sets.contains(&common) {
                sets.push(common);
            }
        }
        sets.sort_by_cached_key(HeaderSet::cardinal);
        for set in sets {
            let mut size = set.cardinal();
            completion
                .iter()
                .filter(|(inner, _)| set.contains(inner))
                .for_each(|(_, inner)| size -= inner);
            completion.push((set, size));
        }
        completion.retain(|(_, size)| !size.is_zero());
    }
    completion.sort();
    completion
}
