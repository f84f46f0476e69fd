//! The library as another program sees it.

mod released;
