//! What the page of an audit draws: the map and the matrix.

use super::matrix::Matrix;
use super::overview::Overview;
use super::zones::Zones;
use crate::error::Error;
use crate::network::{Network, Tiers};
use crate::options::Options;
use crate::sweep::Plan;

#[derive(Clone, Debug)]
pub struct Pictures {
    pub overview: Overview,
    pub matrix: Option<Matrix>,
}

impl Pictures {
    pub fn of(network: &Network, plans: &[Plan], options: &Options) -> Result<Pictures, Error> {
        let subnets = network.host_subnets();
        let (overview, matrix) = rayon::join(
            || Overview::of(&Tiers::of(network, &subnets)),
            || Matrix::of(network, &Zones::of(network, &subnets), plans, options),
        );
        Ok(Pictures { overview, matrix: matrix? })
    }
}
