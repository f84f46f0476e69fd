//! The targets of an iptables rule, other than chains.

use super::iptables_matches::{address_bits, addresses};
use super::iptables_options::RuleOption;
use crate::header::{Family, Values};
use crate::import::model::{
    BitOperator, Change, Condition, MarkValue, MaskedMark, NatAddress, NatKind, Statement, Tracking,
};
use crate::import::syntax::{dscp_number, port_number, value_range};

/// Targets that change neither the header nor the path of a packet. TEE sends a copy elsewhere,
/// and SET adds to a set for later packets.
#[rustfmt::skip]
pub const IGNORED_TARGETS: [&str; 17] = [
    "LOG", "NFLOG", "ULOG", "TRACE", "TCPMSS", "CHECKSUM", "AUDIT", "CLASSIFY", "TCPOPTSTRIP",
    "SECMARK", "CONNSECMARK", "IDLETIMER", "ECN", "LED", "RATEEST", "TEE", "SET",
];

struct Settings<'a>(&'a [RuleOption<'a>]);

impl<'a> Settings<'a> {
    /// `key` may be given in full where the rule has only its beginning, as in `--to`.
    fn value(&self, key: &str) -> Option<&'a str> {
        let exact = self.0.iter().find(|it| it.name == key);
        exact
            .or_else(|| self.0.iter().find(|it| it.name == "--to" && key.starts_with("--to")))
            .map(RuleOption::value)
    }

    fn has(&self, key: &str) -> bool {
        self.0.iter().any(|it| it.name == key)
    }

    /// What `--set-xmark` or `--set-mark` makes of a mark.
    fn set_in(&self, mark: MarkValue) -> Option<MarkValue> {
        let MaskedMark { value, mask } = match self.value("--set-xmark") {
            Some(text) => MaskedMark::parse(text)?,
            None => MaskedMark::parse(self.value("--set-mark")?)
                .map(|it| MaskedMark { mask: it.mask | it.value, ..it })?,
        };
        Some(mark.masked(!mask).with(BitOperator::Xor, MarkValue::Number(value)))
    }

    fn mask(&self, key: &str) -> Option<u32> {
        let text = self.value(key).or(self.value("--mask"));
        text.map_or(Some(u32::MAX), |text| MaskedMark::parse(text).map(|it| it.value))
    }

    /// `Some(None)` if it names no ports.
    fn ports(&self) -> Option<Option<Values>> {
        self.value("--to-ports")
            .map_or(Some(None), |text| value_range(text, '-', port_number).map(Some))
    }
}

/// `None` for a target that is not modelled.
pub fn target_of(name: &str, settings: &[RuleOption], family: Family) -> Option<Statement> {
    let settings = Settings(settings);
    let tracking = |tracking| Statement::change(Change::Tracking(tracking));
    Some(match name {
        "ACCEPT" => Statement::Accept,
        "DROP" | "REJECT" => Statement::Drop,
        "RETURN" => Statement::Return,
        "MARK" => Statement::change(Change::Mark(settings.set_in(MarkValue::OfPacket)?)),
        "CONNMARK" => {
            Statement::when(Condition::TRACKED, Statement::change(connection_mark(&settings)?))
        }
        "NOTRACK" => tracking(Tracking::Untracked),
        "CT" => tracking(if settings.has("--notrack") {
            Tracking::Untracked
        } else {
            Tracking::Tracked
        }),
        "DSCP" => {
            Statement::change(Change::Dscp(dscp_number(settings.value("--set-dscp")?)? as u8))
        }
        "DNAT" => nat(NatKind::Destination, settings.value("--to-destination")?, family)?,
        "SNAT" => nat(NatKind::Source, settings.value("--to-source")?, family)?,
        "MASQUERADE" => {
            Statement::nat(NatKind::Source, &[NatAddress::OfInterface], settings.ports()?)?
        }
        "REDIRECT" => {
            Statement::nat(NatKind::Destination, &[NatAddress::OfInterface], settings.ports()?)?
        }
        "NETMAP" => {
            let prefix =
                addresses(settings.value("--to")?, family).ok().filter(Values::is_prefix)?;
            Statement::nat(NatKind::ByHook, &[NatAddress::Fixed(prefix)], None)?
        }
        _ if IGNORED_TARGETS.contains(&name) => Statement::Continue,
        _ => return None,
    })
}

fn connection_mark(settings: &Settings) -> Option<Change> {
    let [packet, connection] = [settings.mask("--nfmask")?, settings.mask("--ctmask")?];
    let copied = |to: MarkValue, cleared: u32, from: MarkValue, taken: u32| {
        to.masked(!cleared).with(BitOperator::Xor, from.masked(taken))
    };
    Some(if settings.0.iter().any(|it| it.name.contains("shift")) {
        return None;
    } else if settings.has("--save-mark") {
        Change::ConnectionMark(copied(
            MarkValue::OfConnection,
            connection,
            MarkValue::OfPacket,
            packet,
        ))
    } else if settings.has("--restore-mark") {
        Change::Mark(copied(MarkValue::OfPacket, packet, MarkValue::OfConnection, connection))
    } else {
        Change::ConnectionMark(settings.set_in(MarkValue::OfConnection)?)
    })
}

/// For a text such as `192.0.2.1-192.0.2.3:8080` or `[2001:db8::1]:8080`.
fn nat(kind: NatKind, text: &str, family: Family) -> Option<Statement> {
    let (addresses, ports) = split_address_and_port(text);
    let ports = if ports.is_empty() { None } else { Some(value_range(ports, '-', port_number)?) };
    let addresses = match addresses.as_str() {
        "" => vec![NatAddress::Unchanged],
        range => NatAddress::each_of(value_range(range, '-', |word| address_bits(word, family))?)?,
    };
    Statement::nat(kind, &addresses, ports)
}

/// Splits `192.0.2.1:80` or `[2001:db8::1]:80`, and drops the brackets. Either part may be empty.
pub fn split_address_and_port(text: &str) -> (String, &str) {
    let has_port = text.contains("]:") || text.matches(':').count() == 1;
    let (address, port) = text.rsplit_once(':').filter(|_| has_port).unwrap_or((text, ""));
    (address.replace(['[', ']'], ""), port)
}
