//! What the HTML report draws: the map of the network, and the matrix of who reaches whom.

mod drawings;
mod map;
mod matrix;
mod zones;

pub(crate) use drawings::Drawings;
pub(crate) use map::{DeviceBox, Overview};
pub(crate) use matrix::{Matrix, MatrixCell, Reach};
