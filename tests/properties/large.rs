//! Networks too large for the other models' walk, against plain searches from each node.
//!
//! They have more behaviours than a sweep's memo holds, and behaviours come again after it has
//! forgotten them. Their policies have more sources and targets than one word of bits.

use std::collections::BTreeSet;

use fastrand::Rng;
use netatoms::{AuditOptions, Check, LoadOptions, Policy, audit, load_text};
use proptest::prelude::Just;

use crate::for_all;

const NODES: usize = 200;
/// The memo has room for 2^17 decisions, which is 655 behaviours of this many nodes.
const BEHAVIOURS: usize = 700;
const PREFIXES: usize = BEHAVIOURS + 100;
/// Nodes below the first are sources, and those from the second on are targets.
const SOURCES: usize = 140;
const TARGETS: usize = 60;

/// Each node's next hops: none to deliver, and `None` to drop.
type Behaviour = Vec<Option<Vec<usize>>>;

/// Chains that lead to higher nodes, with a rare drop and a rare way back.
fn random_behaviour(rng: &mut Rng) -> Behaviour {
    let decide = |node: usize| match rng.u16(..600) {
        0 => None,
        1 => Some(vec![node.saturating_sub(rng.usize(..30))]),
        2..200 => Some(Vec::new()),
        pick => {
            let hops = (0..1 + usize::from(pick < 240)).map(|_| node + rng.usize(1..30));
            Some(hops.filter(|&hop| hop < NODES).collect::<BTreeSet<_>>().into_iter().collect())
        }
    };
    (0..NODES).map(decide).collect()
}

/// The nodes that one hop or more lead to.
fn beyond(behaviour: &Behaviour, source: usize) -> Vec<usize> {
    let (mut found, mut pending) = (Vec::new(), vec![source]);
    while let Some(node) = pending.pop() {
        for &next in behaviour[node].iter().flatten() {
            if !found.contains(&next) {
                found.push(next);
                pending.push(next);
            }
        }
    }
    found
}

fn names(nodes: impl IntoIterator<Item = usize>) -> String {
    nodes.into_iter().map(|node| format!("n{node:03}")).collect::<Vec<_>>().join(";")
}

fn routes(behaviours: &[Behaviour]) -> String {
    let mut text = String::from("node,dst,action,next_hop\n");
    for prefix in 0..PREFIXES {
        for (node, decision) in behaviours[prefix % BEHAVIOURS].iter().enumerate() {
            let action = match decision {
                None => "drop,".to_owned(),
                Some(hops) if hops.is_empty() => "deliver,".to_owned(),
                Some(hops) => format!("forward,{}", names(hops.iter().copied())),
            };
            text += &format!("n{node:03},10.{}.{}.0/24,{action}\n", prefix / 256, prefix % 256);
        }
    }
    text
}

#[test]
fn a_full_memo_and_a_wide_policy_change_no_count() {
    // One thread has one memo, which then sees every behaviour.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    for_all(1, Just(()), |(), mut rng| {
        let behaviours: Vec<Behaviour> =
            (0..BEHAVIOURS).map(|_| random_behaviour(&mut rng)).collect();
        let (mut looping, mut dropping, mut arriving, mut joined) = (0, 0, 0, BTreeSet::new());
        for (index, behaviour) in behaviours.iter().enumerate() {
            let prefixes = if index + BEHAVIOURS < PREFIXES { 2 } else { 1 };
            let reached: Vec<Vec<usize>> = (0..NODES).map(|node| beyond(behaviour, node)).collect();
            let pairs =
                (0..SOURCES).flat_map(|from| reached[from].iter().map(move |&to| (from, to)));
            let pairs: Vec<_> = pairs.filter(|&(from, to)| to >= TARGETS && to != from).collect();
            looping += prefixes * u64::from((0..NODES).any(|node| reached[node].contains(&node)));
            dropping += prefixes * u64::from(behaviour.contains(&None));
            arriving += prefixes * u64::from(!pairs.is_empty());
            joined.extend(pairs);
        }

        let network =
            load_text(&[("routes.csv", routes(&behaviours).as_bytes())], &LoadOptions::default())
                .unwrap();
        let row = format!("reachable,{},{}", names(0..SOURCES), names(TARGETS..NODES));
        let policy = Policy::from_csv("policy", format!("expect,from,to\n{row}\n")).unwrap();
        let mut options = AuditOptions::default();
        (options.policy, options.general.max_findings) = (Some(&policy), 0);
        let report = pool.install(|| audit(&network, &options)).unwrap();

        // One more behaviour drops everything.
        assert_eq!(report.behaviours, BEHAVIOURS as u64 + 1);
        let atoms = |check| report.checks[&check].atoms.unwrap();
        assert_eq!((atoms(Check::NoLoop), atoms(Check::NoBlackhole)), (looping, dropping));
        assert!(looping > 5 && dropping > 5);
        assert_eq!(report.policy[0].headers.to_u128(), Some(u128::from(arriving) * 256));
        let all_pairs = (TARGETS..NODES).flat_map(|to| (0..SOURCES).map(move |from| (from, to)));
        let missing: Vec<_> =
            all_pairs.filter(|pair| pair.0 != pair.1 && !joined.contains(pair)).collect();
        let reason = report.policy[0].counterexample.as_ref().unwrap().reason.replace(',', "");
        let ((from, to), others) = (missing[0], missing.len() - 1);
        assert!(
            reason.contains(&format!("from n{from:03} to n{to:03} nor for {others} other")),
            "{reason}"
        );
        assert!(joined.len() > 5000);
    });
}
