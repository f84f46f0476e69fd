//! One device's tables, each with the best of its routes for every prefix.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use typed_index_collections::TiVec;

use crate::error::Error;
use crate::import::model::{Cidr, Device, FormId, NextHop, Route, RouteForm, Shelf, TableName};
use crate::util::{Id, Interner, Map};

pub struct PlacedForm<'a> {
    pub form: Cow<'a, RouteForm>,
    /// Where its routes stand; empty if nowhere.
    pub file: &'a str,
    /// No device printed it.
    pub is_made_up: bool,
}

pub struct DeviceTables<'a> {
    pub forms: TiVec<FormId, PlacedForm<'a>>,
    /// Each sorted by prefix.
    pub tables: BTreeMap<&'a TableName, Vec<Route>>,
    /// The forms of the multipath routes that were printed as several.
    joined: Map<Vec<FormId>, FormId>,
    /// The routes that a better one puts out of use.
    pub beaten: u64,
}

/// Routes for one prefix that made one multipath route, as those for the next prefix mostly do too.
struct Contest<'a> {
    rivals: &'a [Route],
    winner: FormId,
}

impl<'a> DeviceTables<'a> {
    pub fn new(device: &'a Device, shelf: &Shelf) -> Result<DeviceTables<'a>, Error> {
        let (mut forms, mut routes) = (TiVec::new(), Vec::new());
        let (mut names, mut table_of) = (Interner::<_, u32>::default(), Vec::new());
        for batch in &device.batches {
            let start = routes.len();
            shelf.fetch(&batch.routes, &mut routes)?;
            for route in &mut routes[start..] {
                route.form = FormId::at(forms.len() + route.form.index());
            }
            forms.extend(batch.forms.iter().map(|form| PlacedForm {
                form: Cow::Borrowed(form),
                file: &batch.file,
                is_made_up: false,
            }));
            for run in batch.forms.raw.chunk_by(|a, b| a.table == b.table) {
                table_of.extend(std::iter::repeat_n(names.id(&run[0].table).index(), run.len()));
            }
        }
        let mut lists = vec![Vec::new(); names.values().len()];
        routes.into_iter().for_each(|route| lists[table_of[route.form.index()]].push(route));
        let mut all =
            DeviceTables { forms, tables: BTreeMap::new(), joined: Map::default(), beaten: 0 };
        for (name, mut routes) in names.into_values().into_iter().zip(lists) {
            routes.sort_by_key(|route| route.prefix);
            let best = all.best_of(routes);
            all.tables.insert(name, best);
        }
        Ok(all)
    }

    pub fn form(&self, id: FormId) -> &RouteForm {
        &self.forms[id].form
    }

    /// A route that no device printed. `origin` is `file:line`, a file, or empty.
    pub fn made_up(&mut self, prefix: Cidr, hop: NextHop, origin: &'a str) -> Route {
        let place =
            origin.rsplit_once(':').and_then(|(file, line)| Some((file, line.parse().ok()?)));
        let (file, line) = place.unwrap_or((origin, 0));
        let is_connected = matches!(hop, NextHop::Interface(_));
        let form = Cow::Owned(RouteForm { hops: vec![hop], is_connected, ..RouteForm::default() });
        Route {
            prefix,
            form: self.forms.push_and_get_key(PlacedForm { form, file, is_made_up: true }),
            line,
        }
    }

    /// How many routes are in other tables than these, each of which is for IPv6 or not.
    pub fn count_outside(&self, tried: &BTreeSet<(TableName, bool)>) -> u64 {
        let of_table = |(&name, routes): (&&TableName, &Vec<Route>)| {
            let ipv4 = routes.partition_point(|route| !route.prefix.is_ipv6());
            let untried = |is_ipv6: bool| usize::from(!tried.contains(&(name.clone(), is_ipv6)));
            (ipv4 * untried(false) + (routes.len() - ipv4) * untried(true)) as u64
        };
        self.tables.iter().map(of_table).sum()
    }

    /// Adds a route to a table, unless that has one for its prefix. Tells whether it did.
    pub fn add_if_missing(&mut self, table: &'a TableName, route: Route) -> bool {
        let routes = self.tables.entry(table).or_default();
        let place = routes.binary_search_by_key(&route.prefix, |other| other.prefix);
        place.map_err(|place| routes.insert(place, route)).is_err()
    }

    fn best_of(&mut self, sorted: Vec<Route>) -> Vec<Route> {
        if sorted.windows(2).all(|pair| pair[0].prefix != pair[1].prefix) {
            return sorted;
        }
        let mut best: Vec<Route> = Vec::with_capacity(sorted.len());
        let mut last: Option<Contest> = None;
        for rivals in sorted.chunk_by(|a, b| a.prefix == b.prefix) {
            if let [only] = rivals {
                best.push(*only);
                continue;
            }
            let is_repeat = |last: &&Contest| {
                last.rivals.iter().map(|route| route.form).eq(rivals.iter().map(|route| route.form))
            };
            if let Some(last) = last.as_ref().filter(is_repeat) {
                best.push(Route { form: last.winner, ..rivals[0] });
                continue;
            }
            let before = (best.len(), self.beaten);
            let selector = |route: &Route| {
                let form = self.form(route.form);
                (form.is_conditional, form.source, form.rank)
            };
            let mut ranked: Vec<_> = rivals.iter().map(|route| (selector(route), *route)).collect();
            ranked.sort_by_key(|ranked| ranked.0);
            for alike in ranked.chunk_by(|(a, _), (b, _)| (a.0, a.1) == (b.0, b.1)) {
                let (first, may_join) =
                    (alike[0], |route: &Route| !self.form(route.form).stands_alone);
                let equals =
                    alike[1..].iter().filter(|other| other.0 == first.0).map(|other| other.1);
                let joining = equals.filter(|other| may_join(other) && may_join(&first.1));
                let members: Vec<FormId> =
                    [first.1].into_iter().chain(joining).map(|route| route.form).collect();
                self.beaten += (alike.len() - members.len()) as u64;
                best.push(Route { form: self.join(members), ..first.1 });
            }
            let have_all_joined = (best.len(), self.beaten) == (before.0 + 1, before.1);
            last = have_all_joined.then(|| Contest { rivals, winner: best[before.0].form });
        }
        best
    }

    fn join(&mut self, members: Vec<FormId>) -> FormId {
        if let [only] = members[..] {
            return only;
        }
        let forms = &mut self.forms;
        *self.joined.entry(members).or_insert_with_key(|members| {
            let hops = members.iter().flat_map(|&member| forms[member].form.hops.clone()).collect();
            let PlacedForm { form, file, .. } = &forms[members[0]];
            let form = Cow::Owned(RouteForm { hops, ..RouteForm::clone(form) });
            forms.push_and_get_key(PlacedForm { form, file, is_made_up: false })
        })
    }
}
