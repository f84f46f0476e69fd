//! `netatoms trace`.

use super::common::{Context, Outcome, Snapshot};
use crate::forwarding::trace;
use crate::report::json::write_json;
use crate::report::{self};

/// Show one packet's path, on every multipath branch
#[derive(clap::Args)]
#[command(after_help = "Examples:
  netatoms trace data/fabric --from leaf1 --packet dst=10.0.3.5,proto=tcp,dport=22
  netatoms trace data/faulty --from leaf1 --packet dst=10.0.2.200 --format dot

The exit status is 0 whatever becomes of the packet; gate on it with audit --policy.")]
pub struct Args {
    /// The node at which it starts
    #[arg(long, value_name = "NODE")]
    from: String,
    /// Its header; a field that is left out is 0
    #[arg(long, value_name = "FIELD=VALUE,...")]
    packet: String,
    /// What to print; dot is for Graphviz
    #[arg(long, value_enum, default_value = "text")]
    format: TraceFormat,
    #[command(flatten)]
    snapshot: Snapshot,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum TraceFormat {
    Text,
    Json,
    #[value(alias = "graphviz")]
    Dot,
}

impl Args {
    pub fn run(self, context: &Context) -> Outcome {
        let trace = trace(context.snapshot(&self.snapshot)?, &self.from, &self.packet)?;
        context.warn(&trace.warnings);
        match self.format {
            TraceFormat::Text => context.print_text(report::trace::text(&trace))?,
            TraceFormat::Json => context.print(|out| write_json(out, &trace))?,
            TraceFormat::Dot => context.print_text(report::trace::graphviz(&trace))?,
        }
        Ok(true)
    }
}
