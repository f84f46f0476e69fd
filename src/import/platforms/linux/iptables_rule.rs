//! One rule of `iptables-save`: its matches, in their order, and then its target.

use super::entries::not_a_line_of;
use super::iptables_matches::{module_condition, recent_list};
use super::iptables_options::{RuleOption, options_of};
use super::iptables_targets::target_of;
use crate::header::{CellError, Family};
use crate::import::model::{Change, Condition, Statement};
use crate::util::Map;

/// `chains` has the place of each chain that the table has declared.
pub fn statement_of(
    words: &[&str],
    family: Family,
    chains: &Map<String, usize>,
) -> Result<Statement, CellError> {
    let options = options_of(words);
    let target = options.iter().position(|it| matches!(it.name, "-j" | "-g"));
    let (matches, target) = options.split_at(target.unwrap_or(options.len()));
    let mut statement = match target {
        [] => Statement::Continue,
        [RuleOption { name: how, values: [name], .. }, settings @ ..] => match chains.get(*name) {
            Some(&chain) if *how == "-g" => Statement::Goto(chain),
            Some(&chain) => Statement::Jump(chain),
            None => target_of(name, settings, family)
                .unwrap_or_else(|| Statement::Unknown(format!("`-j {name}`"))),
        },
        _ => return Err(not_a_line_of("iptables-save")),
    };
    // The kernel tests the short options first, wherever they stand.
    let (short, of_modules): (Vec<_>, Vec<_>) =
        matches.iter().copied().partition(|it| it.name.len() == 2 && it.name != "-m");
    for module in of_modules.chunk_by(|_, next| next.name != "-m").rev() {
        let (name, options) = match module {
            [first, options @ ..] if first.name == "-m" => (first.value(), options),
            _ => ("", module),
        };
        statement = behind_module(name, options, family, statement)?;
    }
    Ok(Statement::when(module_condition("", &short, family)?, statement))
}

/// The statement that does `then` with the packets that a module matches.
fn behind_module(
    module: &str,
    options: &[RuleOption],
    family: Family,
    mut then: Statement,
) -> Result<Statement, CellError> {
    if module == "statistic"
        && let Some(share) = share_of(options)
    {
        return Ok(match share {
            ..=0.0 => Statement::when(Condition::NEVER, then),
            1.0.. => then,
            _ => Statement::spread(vec![then, Statement::Continue]),
        });
    }
    then = Statement::when(module_condition(module, options, family)?, then);
    if module == "recent" && options.iter().any(|option| option.name == "--set") {
        then = Statement::Change(Change::Remember(recent_list(options)), Box::new(then));
    }
    Ok(then)
}

/// The share of the flows that `-m statistic` matches.
fn share_of(options: &[RuleOption]) -> Option<f64> {
    options.iter().find_map(|option| {
        let number: f64 = option.value().parse().ok()?;
        let share = match option.name {
            "--every" => 1.0 / number,
            "--probability" => number,
            _ => return None,
        };
        Some(if option.is_negated { 1.0 - share } else { share })
    })
}
