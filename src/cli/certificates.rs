//! `netatoms certify` and `netatoms check-cert`.

use std::io::Read;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::common::{Context, Listing, Ran, Snapshot};
use super::output::Staged;
use crate::error::Error;
use crate::options::FORMAT;
use crate::report::local::not_shown;
use crate::report::page::Page;
use crate::util::{Plain, counted};
use crate::verify::audit::Finding;
use crate::verify::certificate::{Certificate, Certification, Scheme, certify, check_certificate};

/// Write a proof that the network has no loop, which each node can check alone
#[derive(clap::Args)]
#[command(after_help = "Example:
  netatoms certify data/fabric --out fabric.cert

Where there is a loop it is shown, nothing is written, and the exit status is 1.")]
pub struct CertifyArgs {
    /// The file to write; only an earlier certificate is replaced
    #[arg(long, value_name = "CERT")]
    out: PathBuf,
    #[command(flatten)]
    snapshot: Snapshot,
    #[command(flatten)]
    listing: Listing,
}

impl CertifyArgs {
    pub fn run(self, context: &Context) -> Ran {
        let mut start = Vec::new();
        if self.out.is_file() {
            let read = std::fs::File::open(&self.out)
                .and_then(|file| file.take(200).read_to_end(&mut start));
            read.map_err(Error::io(&self.out))?;
        }
        let is_other = self.out.exists() && !self.out.is_file()
            || !start.is_empty() && !String::from_utf8_lossy(&start).contains(Certificate::KIND);
        let name = self.out.file_name().filter(|_| !is_other).ok_or_else(|| {
            Error::Request(format!(
                "{} is not a certificate, and is not replaced; change --out",
                self.out.display()
            ))
        })?;
        let network = context.snapshot(&self.snapshot)?;
        context.warn(network.warnings());
        let certificate = match certify(network, &self.listing.options(context))? {
            Certification::Certified(certificate) => certificate,
            Certification::Loops(findings) => {
                let result = json!({"format": FORMAT, "certified": false, "findings": findings, "warnings": network.warnings()});
                self.listing.print(context, &result, |shown| loops(&findings, shown))?;
                return Ok(false);
            }
        };
        let text = certificate.to_json();
        let sets = certificate.set_count();
        let folder = self
            .out
            .parent()
            .filter(|folder| !folder.as_os_str().is_empty())
            .unwrap_or(Path::new("."));
        let mut staged = Staged::new(folder, [])?;
        staged.text(name, &text)?;
        staged.commit()?;
        let result = json!({
            "format": FORMAT, "certified": true, "scheme": certificate.scheme(), "sets": sets, "bytes": text.len(),
            "warnings": network.warnings(),
        });
        let scheme = if certificate.scheme() == Scheme::MoreSpecific {
            "a distance for each rule"
        } else {
            "a distance for each atom and node"
        };
        let file = self.out.to_string_lossy();
        let size = counted(text.len(), "byte");
        self.listing.print(context, &result, |_| {
            format!(
                "PASSED: no loop\nWrote {}: {}, {scheme}, {size}\n",
                Plain(&file),
                counted(sets, "set")
            )
        })?;
        Ok(true)
    }
}

/// Check a certificate of loop freedom against a snapshot
#[derive(clap::Args)]
#[command(after_help = "Examples:
  netatoms certify data/fabric --out fabric.cert
  netatoms check-cert data/fabric --cert fabric.cert
  netatoms check-cert data/fabric --cert fabric.cert --node leaf1

The exit status is 1 if a node rejects it, and 2 if it cannot be read.")]
pub struct CheckArgs {
    /// The certificate
    #[arg(long, value_name = "CERT")]
    cert: PathBuf,
    /// Check this node only; the snapshot then needs just its table and its links' filters
    #[arg(long, value_name = "NODE")]
    node: Option<String>,
    #[command(flatten)]
    snapshot: Snapshot,
    #[command(flatten)]
    listing: Listing,
}

impl CheckArgs {
    pub fn run(self, context: &Context) -> Ran {
        let certificate = Certificate::load(&self.cert)?;
        let network = context.snapshot(&self.snapshot)?;
        let check = check_certificate(
            network,
            &certificate,
            self.node.as_deref(),
            &self.listing.options(context),
        )?;
        context.warn(&check.warnings);
        self.listing.print(context, &check, |shown| check.to_text(shown))?;
        Ok(check.accepted)
    }
}

fn loops(findings: &[Finding], shown: usize) -> String {
    let mut page = Page::default();
    page.line("FAILED: the network has a loop, so no certificate was written");
    (1..)
        .zip(findings.iter().take(shown))
        .for_each(|(number, finding)| page.finding(number, finding));
    not_shown(&mut page, findings.len() as u64, shown, "loop");
    page.into_text()
}
