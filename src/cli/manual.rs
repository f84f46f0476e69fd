//! `netatoms completions`, `netatoms man` and `netatoms schema`.

use std::path::PathBuf;

use super::common::Ran;
use super::output::to_stdout;
use crate::error::Error;
use crate::verify::audit::Report;

/// Print a shell's completion script
#[derive(clap::Args)]
#[command(after_help = "Example:\n  netatoms completions bash")]
pub struct CompletionsArgs {
    /// The shell
    shell: clap_complete::Shell,
}

impl CompletionsArgs {
    pub fn run(self, mut command: clap::Command) -> Ran {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut command, "netatoms", &mut script);
        to_stdout(|out| out.write_all(&script)).map(|()| true)
    }
}

/// Print the manual page
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  netatoms man\n  netatoms man --out man1")]
pub struct ManArgs {
    /// Write it here instead, with a page for each command
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl ManArgs {
    pub fn run(self, command: clap::Command) -> Ran {
        match self.out {
            Some(folder) => {
                let write = || clap_mangen::generate_to(command, &folder);
                std::fs::create_dir_all(&folder)
                    .and_then(|()| write())
                    .map_err(Error::io(&folder))?;
            }
            None => to_stdout(|out| clap_mangen::Man::new(command).render(out))?,
        }
        Ok(true)
    }
}

/// Print the JSON Schema of an audit's report
#[derive(clap::Args)]
#[command(after_help = "Example:\n  netatoms schema")]
pub struct SchemaArgs {}

impl SchemaArgs {
    pub fn run(self) -> Ran {
        to_stdout(|out| out.write_all(Report::schema().as_bytes())).map(|()| true)
    }
}
