//! Splits a rule of `iptables-save` into its options.

/// Options whose value is any text, which may begin with a dash.
const TEXT_OPTIONS: [&str; 5] =
    ["--comment", "--log-prefix", "--nflog-prefix", "--string", "--name"];

/// An option with its values.
#[derive(Clone, Copy)]
pub struct RuleOption<'a> {
    pub name: &'a str,
    pub values: &'a [&'a str],
    pub is_negated: bool,
}

impl<'a> RuleOption<'a> {
    /// The first value, or an empty text.
    pub fn value(&self) -> &'a str {
        self.values.first().copied().unwrap_or_default()
    }
}

pub fn options_of<'a>(mut words: &'a [&'a str]) -> Vec<RuleOption<'a>> {
    let mut options = Vec::new();
    let mut is_negated = false;
    while let Some(&name) = words.split_off_first() {
        if name == "!" {
            is_negated = true;
            continue;
        }
        let unflagged =
            words.iter().take_while(|word| !word.starts_with('-') && **word != "!").count();

        let count = if TEXT_OPTIONS.contains(&name) { 1.min(words.len()) } else { unflagged };
        options.push(RuleOption {
            name,
            values: words.split_off(..count).unwrap_or_default(),
            is_negated: std::mem::take(&mut is_negated),
        });
    }
    options
}
