//! The library as another program sees it.

mod layers;
mod released;
