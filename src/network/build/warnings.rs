//! Warnings about a snapshot as a whole.

use unicode_normalization::UnicodeNormalization;

use crate::network::model::{Network, NodeId, TableId};
use crate::util::{Id, Set, abridged, counted};

/// How the warning about nodes without rules begins.
pub const NO_TABLE_WARNING: &str = "no rules for";

impl Network {
    /// There is no warning for a snapshot of filters alone, which is meant for checking just those.
    /// Nor is there one for devices, which also use ACLs for other things than filtering.
    pub(in crate::network) fn warn_of_unused_filters(&mut self) {
        let used: Set<TableId> = self.filter_users().iter().map(|user| user.0).collect();
        let unused =
            self.table_ids().filter(|&table| self.is_filter(table) && !used.contains(&table));
        let unused: Vec<&str> = unused.map(|filter| self.name(filter)).collect();
        if !unused.is_empty() && self.node_count() > 0 && !self.is_of_devices {
            let count = counted(unused.len(), "filter");
            let names = abridged(&unused, 20);
            self.warnings.push(format!("no link uses {count}, so nothing is denied there; is a file of links missing? {names}"));
        }
    }

    pub(in crate::network) fn warn_of_doubtful_names(&mut self) {
        let nodes = NodeId::below(self.outer_count()).filter(|&node| self.order(node).is_none());
        let empty: Vec<&str> = nodes.map(|node| self.name(node)).collect();
        let mut warnings = Vec::new();
        if !empty.is_empty() {
            warnings.push(format!(
                "{NO_TABLE_WARNING} {}, where every packet is dropped; is a dump missing? {}",
                counted(empty.len(), "node"),
                abridged(&empty, 100)
            ));
        }
        let nodes = self.nodes();
        let filters = &self.names.raw[self.node_count..];
        for names in [nodes, filters] {
            let mut folded: Vec<_> = names
                .iter()
                .map(|name| (name.nfkc().collect::<String>().to_lowercase(), name))
                .collect();
            folded.sort_unstable();
            let alike = folded.chunk_by(|a, b| a.0 == b.0).filter(|group| group.len() > 1);
            let groups: Vec<String> = alike
                .map(|group| {
                    group.iter().map(|name| name.1.as_str()).collect::<Vec<_>>().join(" / ")
                })
                .collect();
            if !groups.is_empty() {
                let groups = abridged(groups, 20);
                warnings.push(format!(
                    "names that differ only in case or Unicode form are kept apart: {groups}"
                ));
            }
        }
        self.warnings.extend(warnings);
    }
}
