//! A node's stages as one table, in which the longest prefix wins.
//!
//! All stages' prefixes are visited in order, with a stack of those around the current one. Each
//! entry of the stack knows every stage's longest match, and so what the node does there.

use smallvec::{SmallVec, smallvec};

use super::stages::{Stage, StageRole, StageSource};
use super::tables::DeviceTables;
use crate::import::model::{Cidr, FormId, NextHop, Route};
use crate::util::Id;

#[derive(Clone, Copy)]
pub struct FlatRoute {
    /// The prefix of the route that decides, which may be wider than the row's.
    pub route: Route,
    /// `NONE` where there is no route; else that route's form.
    pub form: FormId,
    /// `NONE`, or a further branch for the packets that something else may decide.
    pub doubt: FormId,
    pub is_implied: bool,
    /// It is for the sources of that route only.
    pub is_by_source: bool,
}

#[derive(Default)]
pub struct Flattened {
    pub plain: Vec<(Cidr, FlatRoute)>,
    pub by_source: Vec<(Cidr, FlatRoute)>,
    /// The printed routes that an earlier stage hides.
    pub hidden: u64,
}

#[derive(Clone, Copy)]
struct Item {
    /// With the form `NONE` it only marks where a stage begins to apply.
    route: Route,
    stage: usize,
}

/// One stage's longest match.
#[derive(Clone, Copy, Default)]
struct Slot<'a> {
    best: Option<&'a Item>,
    /// A route at least as long, which only some packets match.
    conditional: Option<&'a Item>,
}

#[derive(Clone, Copy, Default)]
struct Ruling<'a> {
    winner: Option<&'a Item>,
    doubt: Option<FormId>,
}

#[derive(Clone)]
struct Frame<'a> {
    prefix: Cidr,
    slots: SmallVec<[Slot<'a>; 6]>,
    /// The source-specific routes that no longer prefix of their stage hides.
    by_source: SmallVec<[&'a Item; 2]>,
    ruling: Ruling<'a>,
}

struct Flattener<'a> {
    stages: &'a [Stage],
    tables: &'a DeviceTables<'a>,
}

pub fn flatten(stages: &[Stage], tables: &DeviceTables, is_ipv6: bool, out: &mut Flattened) {
    let flattener = Flattener { stages, tables };
    let items = flattener.items();
    out.plain.reserve(items.len());
    let slots = smallvec![Slot::default(); stages.len()];
    let root = Frame {
        prefix: Cidr::all(is_ipv6),
        slots,
        by_source: SmallVec::new(),
        ruling: Ruling::default(),
    };
    let (mut stack, mut frame) = (vec![root.clone()], root);
    let mut groups = items.chunk_by(|a, b| a.route.prefix == b.route.prefix).peekable();
    while let Some(group) = groups.next() {
        frame.prefix = group[0].route.prefix;
        stack.truncate(
            stack
                .iter()
                .rposition(|outer| outer.prefix.covers(frame.prefix))
                .map_or(1, |at| at + 1),
        );
        let outer = &stack[stack.len() - 1];
        let is_innermost =
            groups.peek().is_none_or(|next| !frame.prefix.covers(next[0].route.prefix));
        if let ([item], true) = (group, is_innermost)
            && flattener.simply_decides(item, outer)
        {
            let route = item.route;
            out.plain.push((
                route.prefix,
                FlatRoute {
                    route,
                    form: route.form,
                    doubt: FormId::NONE,
                    is_implied: false,
                    is_by_source: false,
                },
            ));
            continue;
        }
        frame.slots.copy_from_slice(&outer.slots);
        frame.by_source.clone_from(&outer.by_source);
        group.iter().for_each(|item| flattener.enter(item, &mut frame));
        frame.ruling = flattener.rule(&frame);
        flattener.emit(group, &frame, outer.ruling, out);
        if !is_innermost {
            stack.push(frame.clone());
        }
    }
}

impl<'a> Flattener<'a> {
    fn items(&self) -> Vec<Item> {
        let mut items = Vec::new();
        for (index, stage) in self.stages.iter().enumerate() {
            let routes = match &stage.source {
                StageSource::Table(name) => {
                    self.tables.tables.get(name).map_or(&[][..], Vec::as_slice)
                }
                StageSource::Implied(routes) => routes,
            };
            let all = Cidr::all(stage.within.is_ipv6());
            let routes = &routes[routes.partition_point(|route| route.prefix < all)..];
            let routes = &routes[..routes.partition_point(|route| all.covers(route.prefix))];
            items.reserve(routes.len());
            let applies = |route: &&Route| {
                stage.within.covers(route.prefix) || route.prefix.covers(stage.within)
            };
            let mark = Route { prefix: stage.within, form: FormId::NONE, line: 0 };
            let routes = routes
                .iter()
                .filter(applies)
                .chain(Some(&mark).filter(|_| !stage.within.is_default()));
            items.extend(routes.map(|&route| Item { route, stage: index }));
        }
        items.sort_by_key(|item| item.route.prefix);
        items
    }

    /// Nearly every route is an ordinary one, with nothing of an earlier stage around it.
    #[inline]
    fn simply_decides(&self, item: &Item, outer: &Frame) -> bool {
        let stage = &self.stages[item.stage];
        stage.role == StageRole::Decides
            && stage.within.is_default()
            && stage.least_length == 0
            && outer.by_source.is_empty()
            && outer.slots[..item.stage].iter().all(|slot| slot.best.or(slot.conditional).is_none())
            && self.is_printed(item)
            && self.tables.form(item.route.form).is_ordinary()
    }

    #[inline]
    fn enter(&self, item: &'a Item, frame: &mut Frame<'a>) {
        let Some(form) = item.route.form.some().map(|form| self.tables.form(form)) else { return };
        let slot = &mut frame.slots[item.stage];
        let is_here = |other: &Item| other.route.prefix == item.route.prefix;
        if form.is_conditional {
            slot.conditional = Some(item);
        } else if form.source.is_some() {
            frame.by_source.push(item);
        } else {
            // The kernel suppresses only the routes that it finds, and for IPv4 a discard is an error.
            let is_error = form.hops == [NextHop::Discard] && !item.route.prefix.is_ipv6();
            let is_suppressed =
                item.route.prefix.length() < self.stages[item.stage].least_length && !is_error;
            let throws = is_suppressed || matches!(form.hops[..], [NextHop::Throw]);
            *slot = Slot {
                best: (!throws).then_some(item),
                conditional: slot.conditional.filter(|c| is_here(c)),
            };
            frame.by_source.retain(|other| other.stage != item.stage || is_here(other));
        }
    }

    #[inline]
    fn rule(&self, frame: &Frame<'a>) -> Ruling<'a> {
        let mut doubts: SmallVec<[(FormId, &Item); 2]> = SmallVec::new();
        let mut winner = None;
        for (stage, slot) in self.stages.iter().zip(&frame.slots) {
            if slot.best.or(slot.conditional).is_none() || !stage.within.covers(frame.prefix) {
                continue;
            }
            doubts.extend(slot.conditional.map(|item| (item.route.form, item)));
            match (stage.role, slot.best) {
                (_, None) => {}
                (StageRole::Perhaps(doubt), Some(item)) => doubts.push((doubt, item)),
                (_, Some(item)) => {
                    winner = Some(item);
                    break;
                }
            }
        }
        let differs = |doubt: &&(FormId, &Item)| {
            winner.is_none_or(|sure| sure.route.form != doubt.1.route.form)
        };
        Ruling { winner, doubt: doubts.iter().find(differs).map(|doubt| doubt.0) }
    }

    fn is_printed(&self, item: &Item) -> bool {
        item.route.form.some().is_some_and(|form| !self.tables.forms[form].is_made_up)
    }

    #[inline]
    fn emit(&self, group: &[Item], frame: &Frame, outer: Ruling, out: &mut Flattened) {
        let (prefix, Ruling { winner, doubt }) = (frame.prefix, frame.ruling);
        let role = winner.map(|item| self.stages[item.stage].role);
        let printed = group.iter().find(|item| self.is_printed(item));
        let is_unchanged = winner.map(std::ptr::from_ref) == outer.winner.map(std::ptr::from_ref)
            && doubt == outer.doubt;
        let discards = |item: &Item| self.tables.form(item.route.form).hops == [NextHop::Discard];
        let is_moot = role == Some(StageRole::Blocks)
            && outer.winner.is_none_or(discards)
            && outer.doubt.is_none()
            && frame.by_source.is_empty();
        let has_row = !is_unchanged && !is_moot;
        let is_hidden = |item: &Item| winner.is_some_and(|winner| winner.stage < item.stage);
        if has_row {
            // A printed route for an own address is told by its own line.
            let told = winner
                .filter(|_| role != Some(StageRole::Owns))
                .or(printed)
                .or(winner)
                .unwrap_or(&group[0]);
            let is_implied = told.route.prefix != prefix
                || !self.is_printed(told)
                || winner.is_none() && doubt.is_some();
            let (form, doubt) = (
                winner.map_or(FormId::NONE, |item| item.route.form),
                doubt.unwrap_or(FormId::NONE),
            );
            out.plain.push((
                prefix,
                FlatRoute { route: told.route, form, doubt, is_implied, is_by_source: false },
            ));
        } else {
            out.hidden += u64::from(printed.is_some_and(is_hidden));
        }
        for item in frame.by_source.iter().filter(|item| !is_hidden(item)) {
            let is_implied = item.route.prefix != prefix;
            if has_row || !is_implied {
                let (route, doubt) = (item.route, doubt.unwrap_or(FormId::NONE));
                let (form, doubt) = match self.stages[item.stage].role {
                    StageRole::Perhaps(doubt) => {
                        (winner.map_or(FormId::NONE, |item| item.route.form), doubt)
                    }
                    _ => (route.form, doubt),
                };
                out.by_source.push((
                    prefix,
                    FlatRoute { route, form, doubt, is_implied, is_by_source: true },
                ));
            }
        }
    }
}
