//! Where the filters of Junos apply: on a unit, on a VLAN, or to all that a routing instance forwards.

use super::clauses::{Clause, Instances, in_first_order, in_instance};
use super::filters::{acl_name, families_of};
use super::vlans::Vlans;
use crate::header::Family;
use crate::import::model::{Acl, AclName, AffectedTraffic, Binding, Device, InterfaceFacts};
use crate::network::UnknownCause;

#[derive(Clone, PartialEq, Eq, Hash)]
enum FilterPlace<'a> {
    Unit(String),
    Instance(&'a str),
}

/// One `filter input` or the like. A list or chain has one of these for each of its filters.
#[derive(Clone, PartialEq, Eq, Hash)]
struct FilterUse<'a> {
    place: FilterPlace<'a>,
    family_word: &'a str,
    /// Such as `input` or `output-list`.
    direction: &'a str,
}

fn filter_use<'a>(words: &'a [&'a str], vlans: &Vlans) -> Option<(FilterUse<'a>, &'a str)> {
    let (instance, words) = in_instance(words);
    let (place, family_word, rest) = match *words {
        ["interfaces", name, "unit", unit, "family", family_word, "filter", ref rest @ ..] => {
            (FilterPlace::Unit(format!("{name}.{unit}")), family_word, rest)
        }
        ["interfaces", name, "unit", unit, "filter", ref rest @ ..] => {
            (FilterPlace::Unit(format!("{name}.{unit}")), "any", rest)
        }
        ["forwarding-options", "family", family_word, "filter", ref rest @ ..] => {
            (FilterPlace::Instance(instance), family_word, rest)
        }
        // Of a VLAN's traffic, only what its IRB routes is followed.
        [
            kind @ ("vlans" | "bridge-domains"),
            name,
            "forwarding-options",
            "filter",
            ref rest @ ..,
        ]
        | [kind @ "vlans", name, "filter", ref rest @ ..] => {
            let irb = vlans.0.get(&(instance, name))?.irb?;
            (
                FilterPlace::Unit(irb.to_owned()),
                if kind == "vlans" { "ethernet-switching" } else { "bridge" },
                rest,
            )
        }
        _ => return None,
    };
    let [direction, .., name] = *rest else { return None };
    (direction.starts_with("input") || direction.starts_with("output"))
        .then_some((FilterUse { place, family_word, direction }, name))
}

pub fn read_bindings(
    file: &str,
    clauses: &[Clause],
    instances: &Instances,
    vlans: &Vlans,
    device: &mut Device,
) {
    let uses = clauses.iter().filter_map(|&(words, line)| {
        filter_use(words, vlans).map(|(used, name)| (used, (name, line)))
    });
    for (used, names) in in_first_order(uses) {
        let origin = format!("{file}:{}", names[0].1);
        let names: Vec<String> =
            names.iter().map(|(name, _)| acl_name(used.family_word, name)).collect();
        let mut bindings = Vec::new();
        for &family in families_of(used.family_word) {
            bindings.extend(bindings_for(&names, family, used.direction, &origin, device));
        }
        let is_inbound = used.direction.starts_with("input");
        let is_for_itself =
            matches!(&used.place, FilterPlace::Unit(name) if name.starts_with("lo0."));
        if is_for_itself || !is_inbound {
            device.note_ingress_tests(&bindings);
        }
        match used.place {
            FilterPlace::Unit(_) if is_for_itself && !is_inbound => {}
            FilterPlace::Unit(name) if is_for_itself => {
                for vrf in guarded_by(&name, instances) {
                    device
                        .control_plane_bindings
                        .extend(bindings.iter().map(|binding| (vrf.to_owned(), binding.clone())));
                }
            }
            FilterPlace::Unit(name) => {
                if matches!(used.family_word, "ethernet-switching" | "bridge")
                    && !name.starts_with("irb.")
                {
                    doubt_unnumbered_vlans(vlans, is_inbound, &origin, device);
                }
                device
                    .interfaces
                    .push(InterfaceFacts { bindings, ..InterfaceFacts::named(&name, origin) })
            }
            FilterPlace::Instance(vrf) => device
                .vrf_bindings
                .extend(bindings.into_iter().map(|binding| (vrf.to_owned(), binding))),
        }
    }
}

/// The routing instances whose own traffic a unit of the loopback filters. One that has no unit of
/// its own is guarded by that of the default instance.
fn guarded_by<'a>(unit: &str, instances: &Instances<'a>) -> Vec<&'a str> {
    if let Some((name, _)) =
        instances.0.iter().find(|(_, units)| units.iter().any(|own| own == unit))
    {
        return vec![name];
    }
    let without_loopback =
        instances.0.iter().filter(|(_, units)| !units.iter().any(|own| own.starts_with("lo0.")));
    without_loopback.map(|(name, _)| *name).chain([""]).collect()
}

/// Switch ports are tied to an IRB by the number of its VLAN. Without one, any port's filter may apply.
fn doubt_unnumbered_vlans(vlans: &Vlans, is_inbound: bool, origin: &str, device: &mut Device) {
    for irb in vlans.0.values().filter(|vlan| vlan.id.is_none()).filter_map(|vlan| vlan.irb) {
        let binding = Binding::unmodelled(
            is_inbound,
            UnknownCause::Condition,
            "the filter of a switch port",
            AffectedTraffic::All,
            origin,
        );
        device.interfaces.push(InterfaceFacts {
            bindings: vec![binding],
            ..InterfaceFacts::named(irb, origin.to_owned())
        });
    }
}

fn bindings_for(
    names: &[String],
    family: Family,
    direction: &str,
    origin: &str,
    device: &mut Device,
) -> Vec<Binding> {
    let is_inbound = direction.starts_with("input");
    let acl_of = |name: &String| device.acls.by_name.get(&AclName { name: name.clone(), family });
    if let Some(missing) = names.iter().find(|name| acl_of(name).is_none()) {
        return vec![Binding::unmodelled(
            is_inbound,
            UnknownCause::Condition,
            &format!("the filter {missing}"),
            AffectedTraffic::Transit,
            origin,
        )];
    }
    if names.len() == 1 || !direction.ends_with("list") {
        return names.iter().map(|name| Binding::acl(is_inbound, name, family, origin)).collect();
    }
    // The terms of a list's filters are tried in order, as if they were one filter.
    let lines = names.iter().filter_map(acl_of).flat_map(|part| part.lines.clone()).collect();
    let name = names.join("+");
    let whole = Acl { lines, origin: origin.to_owned(), is_derived: true, ..Acl::default() };
    device.acls.by_name.insert(AclName { name: name.clone(), family }, whole);
    vec![Binding::acl(is_inbound, &name, family, origin)]
}
