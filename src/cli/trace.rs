//! `netatoms trace`.

use std::path::PathBuf;

use super::common::{Context, Ran, Snapshot};
use super::output::Staged;
use crate::forwarding::Probe;
use crate::report::json::write_json;
use crate::verify::whatif::trace_down;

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
    /// Start as it arrives on this interface of that device, in the interface's VRF
    #[arg(long, value_name = "NAME")]
    in_interface: Option<String>,

    /// Its header; a field that is left out is 0
    #[arg(long, value_name = "FIELD=VALUE,...")]
    packet: String,
    /// Show the path after this has failed. An interface stands for its whole link. It can be repeated
    #[arg(long, value_name = "DEVICE[:INTERFACE]")]
    down: Vec<String>,
    /// What to print; dot is for Graphviz
    #[arg(long, value_enum, default_value = "text")]
    format: TraceFormat,
    /// Also write trace.html, which draws the branches, and trace.json here
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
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
    pub fn run(self, context: &Context) -> Ran {
        let staged = self
            .out
            .as_deref()
            .map(|folder| Staged::new(folder, &self.snapshot.paths))
            .transpose()?;
        let trace = trace_down(
            context.snapshot(&self.snapshot)?,
            &Probe { from: self.from, in_interface: self.in_interface, packet: self.packet },
            &self.down,
        )?;
        context.warn(&trace.warnings);
        if let Some(mut staged) = staged {
            staged.text("trace.html", trace.to_html())?;
            staged.write("trace.json", |out| write_json(out, &trace))?;
            staged.commit()?;
        }
        match self.format {
            TraceFormat::Text => context.print_text(trace.to_text())?,
            TraceFormat::Json => context.print(|out| write_json(out, &trace))?,
            TraceFormat::Dot => context.print_text(trace.to_graphviz())?,
        }
        Ok(true)
    }
}
