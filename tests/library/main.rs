//! The library as another program sees it.

mod in_memory;
mod layers;
#[path = "release_852a613.rs"]
mod released;
