//! `netatoms generate`.

use clap::value_parser;

use super::common::{Context, Ran};
use super::output::SnapshotOut;
use crate::error::Error;
use crate::synthetic::{Blueprint, Datacenter, Features};
use crate::util::{Plain, counted, grouped};

/// Write a made-up network of a chosen size, to try the tool or to size a machine
#[derive(clap::Args)]
#[command(after_help = "Examples:
  netatoms generate fabric --pods 4 --multipath --filters 50 --out fabric4
  netatoms generate wan --prefixes 10000 --faults 2 --out wan10k
  netatoms generate datacenter --pods 2 --out dumps")]
pub struct Args {
    /// fabric: pods of 48 racks under 4 planes of 48 spines. wan: a ring of routers with full tables.
    /// datacenter: what `ip route` prints on pods of 48 racks under 4 planes of 8 spines, for `import`
    shape: GeneratedKind,
    #[command(flatten)]
    out: SnapshotOut,
    /// Pods of the fabric or datacenter; in a fabric, 112 give 6,016 switches and 32 million rules
    #[arg(long, value_name = "N", default_value_t = 4, value_parser = value_parser!(u32).range(1..=1200))]
    pods: u32,
    /// Prefixes on each router of the WAN
    #[arg(long, value_name = "N", default_value_t = 100_000, value_parser = value_parser!(u32).range(1..=10_000_000))]
    prefixes: u32,
    /// Routers of the WAN
    #[arg(long, value_name = "N", default_value_t = 16, value_parser = value_parser!(u32).range(3..=400))]
    routers: u32,
    /// Forward over all shortest paths
    #[arg(long, alias = "ecmp")]
    multipath: bool,
    /// Rules in each of three access lists, which guard the links into racks or routers
    #[arg(long, value_name = "N", default_value_t = 0)]
    filters: u32,
    /// Plant this many loops, and as many missing routes
    #[arg(long, value_name = "N", default_value_t = 0)]
    faults: u32,
    /// Write a file for each node
    #[arg(long)]
    per_node: bool,
    /// Write each file's rows in random order
    #[arg(long)]
    shuffle: bool,
    /// The same seed gives the same snapshot
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum GeneratedKind {
    Fabric,
    Wan,
    Datacenter,
}

impl Args {
    pub fn run(self, context: &Context) -> Ran {
        let Args { multipath, filters, faults, per_node, shuffle, seed, .. } = self;
        let features = Features { multipath, filters, faults, per_node, shuffle, seed };
        let blueprint = match self.shape {
            GeneratedKind::Fabric => Blueprint::fabric(self.pods as usize, features)?,
            GeneratedKind::Datacenter => return self.write_dumps(context),
            GeneratedKind::Wan => {
                Blueprint::wan(self.routers as usize, self.prefixes as usize, features)?
            }
        };
        let names = blueprint.file_names();
        let mut staged = self.out.stage(&names, &[])?;
        context.progress().phase("write", 0);
        names
            .iter()
            .enumerate()
            .try_for_each(|(index, name)| staged.write(name, |out| blueprint.write(index, out)))?;
        staged.commit()?;
        let nodes = counted(blueprint.node_count(), "node");
        let rules = counted(blueprint.rule_count(), "rule");
        context.print_text(format_args!(
            "Wrote {nodes} and {rules} to {}\n",
            Plain(&self.out.out.to_string_lossy())
        ))?;
        Ok(true)
    }

    fn write_dumps(&self, context: &Context) -> Ran {
        if self.filters > 0 || self.shuffle {
            return Err(Error::Request(
                "a datacenter's dumps have no --filters and no --shuffle".to_owned(),
            ));
        }
        let datacenter = Datacenter::new(self.pods as usize, self.faults as usize, self.seed)?;
        let names = datacenter.file_names();
        let mut staged = self.out.stage(&names, &[])?;
        let progress = context.progress();
        progress.phase("write", names.len() as u64);
        for (index, name) in names.iter().enumerate() {
            staged.write(name, |out| datacenter.write(index, out))?;
            progress.advance(1);
        }
        staged.commit()?;
        let switches = grouped(names.len() / 2);
        let folder = self.out.out.to_string_lossy();
        context.print_text(format_args!(
            "Wrote the dumps of {switches} switches to {}\n",
            Plain(&folder)
        ))?;
        Ok(true)
    }
}
