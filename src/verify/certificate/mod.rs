//! Proofs that a network has no loop, which each node can check alone.

mod certify;
mod checking;
mod labels;

pub use certify::{Certification, certify};
pub use checking::{CertificateCheck, Rejection, check_certificate};
pub use labels::{Certificate, Scheme};

pub(crate) use labels::{Distance, DistancesId, LabelledSet, Labels};
