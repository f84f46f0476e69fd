//! Adds sets to a header space until each rewrite maps every atom into a single atom.
//!
//! Suppose that a rule matches the set `g` and sets `dst` to 10.0.0.1, and that another set `r`
//! allows that address and port 80. The *preimage* of `r` is the part of `g` with port 80: the
//! headers that end up in `r`. Once all preimages are among the sets, a rewritten header is in `r`
//! exactly if the original was in the preimage. So the result of a rewrite follows from an atom's
//! sets, without any packet. `docs/algorithm.md` has the proof.

use std::collections::BTreeSet;

use rayon::prelude::*;
use smallvec::SmallVec;
use typed_index_collections::{TiSlice, TiVec, ti_vec};

use super::alike_rewrites::first_alike_rewrites;
use crate::atoms::{Limit, SetId, SetTable};
use crate::error::Error;
use crate::header::{HeaderSet, Layout, PlacedRewrite};
use crate::network::{Network, RewriteId};
use crate::util::{IdRange, Interner, Map, counted};

/// The most pairs of a set and a rewrite that are tried at once.
const ROUND_PAIRS: usize = 1 << 18;

/// A rule's set, with what the rule does to it.
type Rewriter = (SetId, RewriteId);

/// One side's rewrites, in the ids of a joint space.
#[derive(Default)]
pub struct Closure {
    /// Each preimage with the set that it is of, sorted.
    preimages: Map<Rewriter, Vec<(SetId, SetId)>>,
    /// For each set, a bit for each field that it constrains. The highest bit stands for all
    /// further fields.
    constrained: TiVec<SetId, u64>,
    is_preimage: TiVec<SetId, bool>,
    has_rewrites: TiVec<SetId, bool>,
    /// By rewrite, the same bits for the fields that it sets.
    rewritten: TiVec<RewriteId, u64>,
    /// For each set of rules that rewrite, the distinct such bits.
    rewritten_in: Map<SetId, SmallVec<[u64; 2]>>,
    /// The distinct such bits of all rewrites.
    distinct_rewritten: BTreeSet<u64>,
    /// For each rewrite, the first that has the same effect on every set.
    first_alike: TiVec<RewriteId, RewriteId>,
}

/// A closure whose sets are yet to be numbered with those of a joint space.
pub struct OpenClosure {
    /// The given sets first, in their order.
    pub sets: Interner<HeaderSet, SetId>,
    preimages: Map<Rewriter, Vec<(SetId, SetId)>>,
    first_alike: TiVec<RewriteId, RewriteId>,
}

fn field_bit(place: usize) -> u64 {
    1 << place.min(63)
}

fn constrained_fields(layout: &Layout, set: &HeaderSet) -> u64 {
    let places = set.0.iter().zip(&layout.whole().0).enumerate();
    places
        .filter(|(_, (values, all))| values != all)
        .fold(0, |bits, (place, _)| bits | field_bit(place))
}

fn rewritten_fields(network: &Network, layout: &Layout) -> TiVec<RewriteId, u64> {
    network
        .rewrites()
        .iter()
        .map(|rewrite| {
            rewrite.in_layout(layout).0.iter().fold(0, |bits, &(place, _)| bits | field_bit(place))
        })
        .collect()
}

struct PlacedRewriter {
    rewriter: Rewriter,
    within: HeaderSet,
    rewrite: PlacedRewrite,
    /// A bit for each field that it sets.
    fields: u64,
}

/// Sorted by the one destination that they set. Most set one, and few sets have it.
struct Rewriters {
    leads: Vec<Option<u128>>,
    all: Vec<PlacedRewriter>,
}

impl Rewriters {
    fn new(mut all: Vec<PlacedRewriter>) -> Rewriters {
        let lead_of = |it: &PlacedRewriter| {
            it.rewrite
                .0
                .iter()
                .find(|(place, values)| *place == 0 && values.block_bits() == 0)
                .map(|(_, values)| values.lo())
        };
        all.sort_by_cached_key(|it| (lead_of(it), it.rewriter));
        Rewriters { leads: all.iter().map(lead_of).collect(), all }
    }

    /// Those that may map something into a set.
    fn near(&self, set: &HeaderSet) -> [&[PlacedRewriter]; 2] {
        let others = self.leads.partition_point(Option::is_none);
        let first = self.leads.partition_point(|&lead| lead < Some(set.lead().lo()));
        let end = self.leads.partition_point(|&lead| lead <= Some(set.lead().hi()));
        [&self.all[..others], &self.all[first..end]]
    }

    /// Those of a set that may be new, each with the rewriters that it is for.
    fn preimages(
        &self,
        layout: &Layout,
        set: &HeaderSet,
    ) -> Vec<(SmallVec<[Rewriter; 4]>, HeaderSet)> {
        let constrained = constrained_fields(layout, set);
        let brings_some = |it: &&PlacedRewriter| {
            let mut fields = set.0.iter().zip(&it.within.0).enumerate();
            it.fields & constrained != 0
                && it.rewrite.0.iter().rev().all(|(place, values)| set.0[*place].meets(values))
                && fields.all(|(place, (a, b))| it.fields & field_bit(place) != 0 || a.meets(b))
        };
        let mut bringing: Vec<&PlacedRewriter> =
            self.near(set).into_iter().flatten().filter(brings_some).collect();
        bringing.sort_unstable_by_key(|it| it.rewriter);
        // The servers of one service share a preimage.
        let alike = bringing.chunk_by(|a, b| {
            a.rewriter.0 == b.rewriter.0 && a.rewrite.sets_same_fields_wholly(&b.rewrite)
        });
        let of_alike = alike.flat_map(|alike| {
            let parts = alike[0].rewrite.preimage(layout, set, &alike[0].within);
            parts.into_iter().map(|part| (alike.iter().map(|it| it.rewriter).collect(), part))
        });
        of_alike.collect()
    }
}

impl OpenClosure {
    /// Of the sets that a network has in a space, as sets of `layout`.
    pub fn of(network: &Network, layout: &Layout, limit: Limit) -> Result<OpenClosure, Error> {
        let space = network.space(layout.family());
        let rewritten = rewritten_fields(network, layout);
        let mut sets: Interner<HeaderSet, SetId> = Interner::default();
        for id in space.sets.ids() {
            sets.id(layout.adopt(&space.sets.get(id), space.layout()));
        }
        let first_alike = first_alike_rewrites(network, layout, sets.values());
        let own = network
            .rewriting_rules()
            .iter()
            .map(|&(rule, rewrite)| (network.set_of(rule), rewrite))
            .filter(|(set, _)| set.space.family() == layout.family());
        let mut preimages: Map<Rewriter, Vec<(SetId, SetId)>> =
            own.map(|(set, rewrite)| ((set.id, first_alike[rewrite]), Vec::new())).collect();
        let rewriters = Rewriters::new(
            preimages
                .keys()
                .map(|&rewriter| PlacedRewriter {
                    rewriter,
                    within: sets[rewriter.0].clone(),
                    rewrite: network.rewrite(rewriter.1).in_layout(layout),
                    fields: rewritten[rewriter.1],
                })
                .collect(),
        );
        let mut done = 0;
        let mut count = 0;
        while done < sets.values().len() {
            // In rounds of bounded size, so that the limit is met before the memory is.
            let mut room = ROUND_PAIRS;
            let fits = |set: &&HeaderSet| {
                let had_room = room > 0;
                room = room.saturating_sub(
                    1 + rewriters.near(set).iter().map(|near| near.len()).sum::<usize>(),
                );
                had_room
            };
            let round = IdRange::<SetId>::new(
                done..done + sets.values()[done..].iter().take_while(fits).count(),
            );
            done += round.len();
            let of_set = |id: SetId| rewriters.preimages(layout, &sets[id]);
            let found: Vec<_> = round.clone().in_parallel().map(of_set).collect();
            for (of, found) in round.zip(found) {
                for (alike, preimage) in found {
                    let pair = (sets.id(preimage), of);
                    count += alike.len() as u64;
                    for rewriter in alike {
                        preimages.entry(rewriter).or_default().push(pair);
                    }
                }
            }
            if count > limit.preimages() {
                return Err(Error::Limit(format!(
                    "no verdict: the {} of the {} space map more than {} into its rules (--max-atoms {}). Raise --max-atoms, or audit the nodes that rewrite apart.",
                    counted(preimages.len(), "rewrite"),
                    layout.family(),
                    counted(limit.preimages(), "set"),
                    limit.max_atoms
                )));
            }
        }
        Ok(OpenClosure { sets, preimages, first_alike })
    }

    /// `ids` gives each of its sets the id that it has in `table`.
    pub fn numbered(
        self,
        network: &Network,
        table: &SetTable,
        ids: &TiSlice<SetId, SetId>,
    ) -> Closure {
        let mut closure = Closure {
            constrained: table
                .ids()
                .map(|id| constrained_fields(table.layout(), &table.get(id)))
                .collect(),
            is_preimage: ti_vec![false; table.len()],
            has_rewrites: ti_vec![false; table.len()],
            rewritten: rewritten_fields(network, table.layout()),
            first_alike: self.first_alike,
            ..Closure::default()
        };
        for ((set, rewrite), pairs) in self.preimages {
            let mut pairs: Vec<(SetId, SetId)> =
                pairs.into_iter().map(|(preimage, of)| (ids[preimage], ids[of])).collect();
            pairs.sort_unstable();
            pairs.iter().for_each(|pair| closure.is_preimage[pair.0] = true);
            closure.preimages.insert((ids[set], rewrite), pairs);
            closure.has_rewrites[ids[set]] = true;
            closure.distinct_rewritten.insert(closure.rewritten[rewrite]);
            let known = closure.rewritten_in.entry(ids[set]).or_default();
            known.extend(Some(closure.rewritten[rewrite]).filter(|bits| !known.contains(bits)));
        }
        closure
    }
}

impl Closure {
    /// The sets of the rules that rewrite.
    pub fn rewriting_sets(&self) -> impl Iterator<Item = SetId> {
        self.rewritten_in.keys().copied()
    }

    /// Whether a set can be among those that [`Self::carried`] gives.
    pub fn may_carry(&self, set: SetId) -> bool {
        !self.rewritten_in.is_empty()
            && (self.is_preimage[set]
                || self.distinct_rewritten.iter().any(|bits| bits & self.constrained[set] == 0))
    }

    /// Those of an atom's sets that decide which atom it is rewritten into, sorted. Empty if no
    /// rule rewrites it.
    pub fn carried(&self, sets: &[SetId], carried: &mut Vec<SetId>) {
        carried.clear();
        if self.rewritten_in.is_empty() {
            return;
        }
        let rewritten: SmallVec<[u64; 4]> = sets
            .iter()
            .filter(|&&set| self.has_rewrites[set])
            .filter_map(|set| self.rewritten_in.get(set))
            .flatten()
            .copied()
            .collect();
        let bears = |&&set: &&SetId| {
            rewritten.iter().any(|bits| self.is_preimage[set] || bits & self.constrained[set] == 0)
        };
        carried.extend(sets.iter().filter(bears));
        carried.sort_unstable();
    }

    /// The first rewrite that turns every atom into the same one as this does.
    pub fn first_alike(&self, rewrite: RewriteId) -> RewriteId {
        self.first_alike.get(rewrite).copied().unwrap_or(rewrite)
    }

    /// Given the sets that a header is in, the sets that it is in after the rewrite. Both are
    /// sorted. The rewrite must be the first of its like.
    pub fn image(&self, sets: &[SetId], rewriter: Rewriter) -> Vec<SetId> {
        let pairs = self.preimages.get(&rewriter).map_or(&[][..], Vec::as_slice);
        let mut image: Vec<SetId> = sets
            .iter()
            .copied()
            .filter(|&set| self.constrained[set] & self.rewritten[rewriter.1] == 0)
            .collect();
        for &set in sets.iter().filter(|&&set| self.is_preimage[set]) {
            let from = &pairs[pairs.partition_point(|pair| pair.0 < set)..];
            image.extend(from.iter().take_while(|pair| pair.0 == set).map(|pair| pair.1));
        }
        image.sort_unstable();
        image.dedup();
        image
    }
}
