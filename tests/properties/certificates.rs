//! An honest certificate is always accepted, and none is for a network that loops.

use std::collections::BTreeSet;

use fastrand::Rng;
use netatoms::{Certificate, Certification, Network, Options, Scheme, certify, check_certificate};
use serde_json::Value;

use crate::for_all;
use crate::model::{Action, Model};
use crate::walk::{Walks, headers};

fn loops(model: &Model) -> bool {
    let walks = Walks::new(model);
    headers(&[model]).into_iter().any(|header| !walks.of(header).violators("no-loop").is_empty())
}

fn accepts(network: &Network, json: &str, node: Option<&str>) -> bool {
    let check = |certificate| check_certificate(network, &certificate, node, &Options::default());
    Certificate::from_json(json).and_then(check).is_ok_and(|check| check.accepted)
}

fn forged(honest: &str, rng: &mut Rng) -> String {
    let mut file: Value = serde_json::from_str(honest).unwrap();
    let nodes = file["nodes"].as_array().unwrap().len();
    for _ in 0..rng.u8(1..6) {
        let spaces = file["spaces"].as_array_mut().unwrap();
        let Some(space) = rng.choice(spaces.iter_mut()) else { break };
        let sets = space["sets"].as_array().unwrap().len();
        match rng.u8(..8) {
            0 if sets > 0 => drop(space["sets"].as_array_mut().unwrap().remove(rng.usize(..sets))),
            1 => rng.shuffle(space["sets"].as_array_mut().unwrap()),
            2 => space["sets"].as_array_mut().unwrap().truncate(rng.usize(..=sets)),
            3 => file["scheme"] = ["atoms", "more-specific"][rng.usize(..2)].into(),
            4 => rng.shuffle(file["nodes"].as_array_mut().unwrap()),
            5 if rng.u8(..4) == 0 => drop(spaces.pop()),
            _ => {
                let word = |_| ["+1", "0", "1", "2", "3", "4294967295"][rng.usize(..6)];
                let words = (0..nodes).map(word).collect::<Vec<_>>().join(" ");
                rng.choice(space["distances"].as_array_mut().unwrap())
                    .into_iter()
                    .for_each(|list| *list = words.clone().into());
            }
        }
    }
    let text = file.to_string();
    if rng.u8(..10) == 0 { text[..rng.usize(..text.len())].to_owned() } else { text }
}

#[test]
fn only_a_network_without_loops_has_an_accepted_certificate() {
    let (mut schemes, mut attacks) = (BTreeSet::new(), 0);
    for_all(130, Model::strategy(), |model, mut rng| {
        let network = model.load();
        let Certification::Certified(certificate) = certify(&network, &Options::default()).unwrap()
        else {
            assert!(loops(&model), "{model}");
            return;
        };
        let honest = certificate.to_json();
        assert!(!loops(&model) && accepts(&network, &honest, None), "{model}");
        assert_eq!(Certificate::from_json(&honest).unwrap(), certificate);
        schemes.insert(certificate.scheme() == Scheme::Atoms);

        // A node needs no table but its own, and the filters.
        let mut own = model.clone();
        own.rules.retain(|rule| rule.table == "n0" || rule.is_filter());
        assert!(
            own.rules.iter().all(|rule| rule.set.family.is_none())
                || accepts(&own.load(), &honest, Some("n0")),
            "{model}"
        );

        let mut broken = model.clone();
        let rule = rng
            .choice(broken.rules.iter_mut().filter(|rule| !rule.is_filter()).collect::<Vec<_>>())
            .unwrap();
        rule.action = Action::Forward(vec![rng.choice(model.nodes()).unwrap()]);
        if loops(&broken) {
            let network = broken.load();
            for json in
                std::iter::once(honest.clone()).chain((0..30).map(|_| forged(&honest, &mut rng)))
            {
                assert!(!accepts(&network, &json, None), "{json}\n{broken}");
                attacks += 1;
            }
            assert!(!broken.nodes().iter().all(|node| accepts(&network, &honest, Some(node))));
        }
    });
    assert!(schemes.len() == 2 && attacks > 500);
}
