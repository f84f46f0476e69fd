//! The library as another program sees it.

#[macro_use]
mod pins;

mod in_memory;
mod layers;
mod release_852a613;
mod release_d8cae47;
mod seeds;
