//! Folding names that differ only in their last numbers, as `rsw-3-*` stands for a pod's racks.

/// No name is folded further than this many numbers.
pub const MOST_FOLDS: usize = 4;

/// The name with a `*` for each of its last `folds` numbers. A VRF after `@` stays as it is.
pub fn stem(name: &str, folds: usize) -> String {
    let (mut rest, vrf) = name.split_at(name.rfind('@').unwrap_or(name.len()));
    let mut ending = vrf.to_owned();
    for _ in 0..folds {
        let Some(last) = rest.rfind(|c: char| c.is_ascii_digit()) else { break };
        ending = format!("*{}{ending}", &rest[last + 1..]);
        rest = rest[..last].trim_end_matches(|c: char| c.is_ascii_digit());
    }
    rest.to_owned() + &ending
}

/// One name for several nodes: the narrowest pattern that matches them all, or the name itself if
/// there is only one.
pub fn common_name(names: &[&str]) -> String {
    let Some(first) = names.first() else { return String::new() };
    let fits = |&folds: &usize| names.iter().all(|name| stem(name, folds) == stem(first, folds));
    (0..=MOST_FOLDS).find(fits).map_or_else(|| format!("{first}, …"), |folds| stem(first, folds))
}

/// Sorts `rack-9` before `rack-10`.
pub fn natural_key(name: &str) -> Vec<(usize, Vec<u8>)> {
    let runs = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    runs.map(|run| (if run[0].is_ascii_digit() { run.len() } else { 0 }, run.to_vec())).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_fold_from_their_end() {
        assert_eq!(stem("rsw-3-17@tenant4", 1), "rsw-3-*@tenant4");
        assert_eq!(stem("é12a", 3), "é*a");
        assert_eq!(common_name(&["rsw-3-1", "rsw-4-1"]), "rsw-*-*");
        assert_eq!(common_name(&["core", "edge"]), "core, …");
        assert!(natural_key("rack-9") < natural_key("rack-10"));
    }
}
