//! The formats that a user can name.

use super::DRIVERS;
use super::batfish::BATFISH;
use super::detect::Detected;
use super::driver::{Driver, Tool};
use super::frr::{FRR, FRR_ROUTES};
use super::linux::{IP_ROUTE, LINUX};
use super::suzieq::SUZIEQ;
use crate::import::model::Platform;
use crate::network::{DeviceFact, FactKind};

/// A kind of dump.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum DumpFormat {
    /// SuzieQ's routes, address, arpnd and lldp tables, as CSV
    Suzieq,
    /// Batfish's routes, ipOwners and layer3Edges answers, as CSV
    Batfish,
    /// `ip route show table all` and Linux's other tables, as text or JSON
    IpRoute,
    /// FRR's or SONiC's `show ip route vrf all json`
    Frr,
    /// ClassBench rule sets, a filter a file
    Classbench,
    /// Any mix of these and of what switches and routers print, told by each file's content
    Auto,
}

impl DumpFormat {
    /// The tool whose CSV tables the format stands for.
    pub(crate) fn tool(self) -> Option<&'static Tool> {
        match self {
            DumpFormat::Suzieq => Some(&SUZIEQ),
            DumpFormat::Batfish => Some(&BATFISH),
            _ => None,
        }
    }

    /// Whether all files are rule sets, which have filters and no routes.
    pub(crate) fn is_of_rule_sets(self) -> bool {
        self == DumpFormat::Classbench
    }

    /// The parser for an output that should list routes. A format that the user has named takes such
    /// an output even if it does not look right, and so can say on which line it is wrong.
    pub(crate) fn parser_for_routes(self, detected: Option<Detected>) -> Option<Detected> {
        let (parser, driver) = match self {
            DumpFormat::IpRoute => (&IP_ROUTE, &LINUX),
            DumpFormat::Frr => (&FRR_ROUTES, &FRR),
            _ => return detected,
        };
        let is_of_a_named_format = |found: Detected| found.parser.has_named_format;
        if detected.is_none_or(is_of_a_named_format) {
            Some(Detected { parser, platform: Some(&driver.platform) })
        } else {
            detected
        }
    }
}

/// The commands of each platform, for the remedies of a snapshot.
pub fn command_facts(platform: &Platform) -> Vec<DeviceFact> {
    let drivers = DRIVERS.iter().filter(|driver| driver.platform.name == platform.name);
    let lists = drivers.flat_map(|Driver { commands, .. }| {
        [
            (FactKind::RouteCommands, commands.routes),
            (FactKind::InterfaceCommands, commands.interfaces),
            (FactKind::NeighborCommands, commands.neighbours),
        ]
    });
    lists
        .map(|(kind, list)| {
            DeviceFact::new(kind, "", platform.name, &format!("`{}`", list.join("`, `")))
        })
        .collect()
}

/// For the help of `netatoms import`: the commands to run on each platform.
#[cfg(feature = "cli")]
pub fn commands_help() -> String {
    let mut help =
        String::from("Commands to save on each device. Only those for routes are required:\n");
    for Driver { platform, commands, .. } in DRIVERS {
        help += &format!("  {}\n", platform.name);
        for (title, list) in [
            ("routes", commands.routes),
            ("interfaces", commands.interfaces),
            ("neighbours", commands.neighbours),
        ] {
            help += &format!("    {title:<12}{}\n", list.join("; "));
        }
    }
    help
}

#[cfg(all(test, feature = "cli"))]
mod tests {
    use super::*;

    #[test]
    fn the_manual_lists_the_commands_of_every_platform() {
        let manual = include_str!("../../../docs/importing.md");
        for Driver { platform, commands, .. } in DRIVERS {
            let cell = |list: &[&str]| format!("`{}`", list.join("`, `").replace('|', "\\|"));
            let cells = [commands.routes, commands.interfaces, commands.neighbours].map(cell);
            let row = format!("| {} | {} |", platform.name, cells.join(" | "));
            assert!(manual.contains(&row), "docs/importing.md lacks the row\n{row}");
        }
    }
}
