//! The routes of one device from one piece of one file.

use ipnet::IpNet;
use typed_index_collections::TiVec;

use super::cidr::Cidr;
use super::notes::{Notes, Topic};
use super::route::{FormId, NextHop, Route, RouteForm, TableName};
use super::shelf::{Shelf, Shelved};
use crate::error::Error;
use crate::util::{Id, Map};

pub struct Batch {
    pub file: String,
    pub forms: TiVec<FormId, RouteForm>,
    /// The routes whose form [is near](RouteForm::is_near).
    pub near: Vec<Route>,
    /// The routes that can decide a packet's way.
    pub routes: Shelved,
    /// Whether those have IPv4, and IPv6.
    pub families: [bool; 2],
    /// How many routes were read, kept or not.
    pub read: u64,
    pub notes: Notes,
}

/// A dump repeats a few texts millions of times, so each is parsed once, into a form.
pub struct BatchBuilder {
    file: String,
    forms: TiVec<FormId, RouteForm>,
    by_text: Map<Box<[u8]>, FormId>,
    by_value: Map<RouteForm, FormId>,
    last_text: Vec<u8>,
    last_form: FormId,
    near: Vec<Route>,
    /// The last form that was not near, which saves a look at each of its next hops.
    last_far: FormId,
    routes: Vec<Route>,
    unused: u64,
    never_routed: u64,
    notes: Notes,
}

impl BatchBuilder {
    pub fn new(file: &str) -> BatchBuilder {
        BatchBuilder {
            file: file.to_owned(),
            forms: TiVec::new(),
            by_text: Map::default(),
            by_value: Map::default(),
            last_text: Vec::new(),
            last_form: FormId::NONE,
            near: Vec::new(),
            last_far: FormId::NONE,
            routes: Vec::new(),
            unused: 0,
            never_routed: 0,
            notes: Notes::default(),
        }
    }

    /// The form of the routes with this text, which must hold all that `parse` reads.
    #[inline]
    pub fn form<E>(
        &mut self,
        text: &[u8],
        parse: impl FnOnce() -> Result<RouteForm, E>,
    ) -> Result<FormId, E> {
        if self.last_form != FormId::NONE && self.last_text == text {
            return Ok(self.last_form);
        }
        self.last_form = match self.by_text.get(text) {
            Some(&known) => known,
            None => {
                let form = self.forms.push_and_get_key(parse()?);
                self.by_text.insert(text.into(), form);
                form
            }
        };
        text.clone_into(&mut self.last_text);
        Ok(self.last_form)
    }

    #[inline]
    pub fn add(&mut self, written: IpNet, form: FormId, line: u64) {
        let (prefix, shape) = (Cidr::from(written), &self.forms[form]);
        let route = Route { prefix, form, line: line.try_into().unwrap_or(u32::MAX) };
        if shape.hops.is_empty() {
            self.unused += 1;
            return;
        }
        if self.last_far != form && shape.is_near() {
            self.near.push(route);
        } else {
            self.last_far = form;
        }
        if prefix.is_never_routed() {
            self.never_routed += 1;
            return;
        }
        if prefix.address() != written.addr() {
            self.notes.add(Topic::HostBits, format!("{}:{line}", self.file));
        }
        self.routes.push(route);
    }

    /// For a reader that recognises forms itself.
    pub fn new_form(&mut self, form: RouteForm) -> FormId {
        self.forms.push_and_get_key(form)
    }

    /// For a format whose routes are too wordy to be recognised by their text.
    pub fn add_route(&mut self, prefix: IpNet, form: RouteForm, line: u64) {
        let id = *self
            .by_value
            .entry(form)
            .or_insert_with_key(|form| self.forms.push_and_get_key(form.clone()));
        self.add(prefix, id, line);
    }

    pub fn add_default(&mut self, is_ipv6: bool, form: RouteForm, line: u64) {
        let form = self.forms.push_and_get_key(form);
        self.add(IpNet::new_assert(Cidr::all(is_ipv6).address(), 0), form, line);
    }

    /// Gives VRFs the names that were learnt only later.
    pub fn rename_vrfs(&mut self, names: &Map<String, String>) {
        let rename =
            |name: &mut String| names.get(name).into_iter().for_each(|new| name.clone_from(new));
        for form in &mut self.forms {
            if let TableName::Vrf(name) = &mut form.table {
                rename(name);
            }
            for hop in &mut form.hops {
                if let NextHop::Vrf(name) | NextHop::Recursive { vrf: Some(name), .. } = hop {
                    rename(name);
                }
            }
        }
    }

    pub fn finish(mut self, shelf: &Shelf) -> Result<Batch, Error> {
        self.notes.count(Topic::NotInstalled, self.unused);
        self.notes.count(Topic::Local, self.never_routed);

        let has = |is_ipv6| self.routes.iter().any(|route| route.prefix.is_ipv6() == is_ipv6);
        Ok(Batch {
            notes: self.notes,
            file: self.file,
            forms: self.forms,
            near: self.near,
            families: [has(false), has(true)],
            read: self.routes.len() as u64 + self.unused + self.never_routed,
            routes: shelf.put(self.routes)?,
        })
    }
}
