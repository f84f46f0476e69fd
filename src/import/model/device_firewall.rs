//! The rule sets of one device. Hosts that print the same rules share one parsed copy.

use std::sync::{Arc, Mutex, OnceLock};

use super::netfilter::Ruleset;
use crate::error::Error;
use crate::util::{Map, lock};

#[derive(Default)]
pub struct DeviceFirewall {
    pub rulesets: Vec<DumpedRuleset>,
    /// Whether connection tracking sees what IPVS forwards, if `sysctl` tells.
    pub tracks_ipvs: Option<bool>,
    /// `accept_local` is on, so packets from the host's own addresses are no martians.
    pub accepts_own_sources: bool,
    /// The settings of `rp_filter`.
    pub source_checks: Vec<SourceCheck>,
    pub cache: RulesetCache,
}

pub struct DumpedRuleset {
    pub file: String,
    pub ruleset: Arc<Ruleset>,
}

pub struct SourceCheck {
    /// `None` for `all`.
    pub interface: Option<String>,
    pub is_strict: bool,
    pub origin: String,
}

/// The rule sets that an import has parsed, by a hash of their text. A value is `None` if the text has
/// an error.
#[derive(Clone, Default)]
pub struct RulesetCache(Arc<Mutex<Map<u128, Arc<ParsedOnce>>>>);

type ParsedOnce = OnceLock<Option<Arc<Ruleset>>>;

impl DeviceFirewall {
    /// Adds a rule set. `parse` is called only if no host has had a text with this hash.
    pub fn add(
        &mut self,
        file: &str,
        hash: u128,
        mut parse: impl FnMut() -> Result<Ruleset, Error>,
    ) -> Result<(), Error> {
        let known = lock(&self.cache.0).entry(hash).or_default().clone();
        let ruleset = match known.get_or_init(|| parse().ok().map(Arc::new)) {
            Some(ruleset) => ruleset.clone(),
            // The error must name this host's own file.
            None => Arc::new(parse()?),
        };
        self.rulesets.push(DumpedRuleset { file: file.to_owned(), ruleset });
        Ok(())
    }

    pub fn append(&mut self, mut later: DeviceFirewall) {
        self.rulesets.append(&mut later.rulesets);
        self.source_checks.append(&mut later.source_checks);
        self.accepts_own_sources |= later.accepts_own_sources;
        self.tracks_ipvs = later.tracks_ipvs.or(self.tracks_ipvs);
    }
}
