//! The library as another program sees it.

mod in_memory;
mod layers;
mod released;
