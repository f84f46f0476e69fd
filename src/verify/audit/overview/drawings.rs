//! What the page of an audit draws: the map and the matrix.

use super::map::Overview;
use super::matrix::Matrix;
use super::zones::Zones;
use crate::error::Error;
use crate::network::{Network, Tiers};
use crate::options::Options;
use crate::sweep::Plan;

#[derive(Clone, Debug)]
pub struct Drawings {
    pub overview: Overview,
    pub matrix: Option<Matrix>,
}

impl Drawings {
    pub fn of(network: &Network, plans: &[Plan], options: &Options) -> Result<Drawings, Error> {
        let subnets = network.host_subnets();
        let (overview, matrix) = rayon::join(
            || Overview::of(&Tiers::of(network, &subnets)),
            || Matrix::of(network, &Zones::of(network, &subnets), plans, options),
        );
        Ok(Drawings { overview, matrix: matrix? })
    }
}
