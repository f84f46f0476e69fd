//! The `netatoms` command.

use netatoms::internal::{Allocator, run_command};

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

fn main() -> std::process::ExitCode {
    run_command(std::env::args_os()).into()
}
