//! Whether some sets together cover another.

use crate::header::{HeaderSet, Values};

/// `None` if `steps` run out, each of which compares two sets.
///
/// It looks for a header that no part has, and halves the region where one has it. That is quick for
/// the rules of real lists, most of which are plainly not covered.
pub fn is_covered(region: &HeaderSet, parts: &[&HeaderSet], steps: &mut u64) -> Option<bool> {
    *steps = steps.checked_sub(parts.len() as u64 + 1)?;
    if parts.iter().any(|part| part.contains(region)) {
        return Some(true);
    }
    let holding = |corner: fn(&Values) -> u128| {
        let has_corner = |part: &&&HeaderSet| {
            part.0.iter().zip(&region.0).all(|(own, all)| own.has(corner(all)))
        };
        let short_fields = |part: &&&HeaderSet| {
            part.0.iter().zip(&region.0).filter(|(own, all)| !own.contains(all)).count()
        };
        parts.iter().filter(has_corner).min_by_key(short_fields)
    };
    let Some(widest) = holding(Values::hi).and_then(|_| holding(Values::lo)) else {
        return Some(false);
    };
    let field = widest.0.iter().zip(&region.0).position(|(own, all)| !own.contains(all))?;
    for half in region.0[field].halves()?.into_iter().rev() {
        let mut smaller = region.clone();
        smaller.0[field] = half;
        let near: Vec<&HeaderSet> =
            parts.iter().copied().filter(|part| part.0[field].meets(&half)).collect();
        if !is_covered(&smaller, &near, steps)? {
            return Some(false);
        }
    }
    Some(true)
}
