//! Small containers and text helpers that every layer uses.

use std::borrow::Borrow;
use std::fmt::{self, Write};
use std::hash::Hash;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Iteration order varies between runs: sort before numbering or printing.
pub type Map<K, V> = hashbrown::HashMap<K, V, ahash::RandomState>;
pub type Set<K> = hashbrown::HashSet<K, ahash::RandomState>;

/// The id that stands for "none".
pub const NONE: u32 = u32::MAX;

/// Numbers distinct values in the order in which they are first seen.
#[derive(Clone)]
pub struct Interner<T> {
    values: Vec<T>,
    ids: hashbrown::HashTable<u32>,
    hasher: ahash::RandomState,
}

impl<T> Default for Interner<T> {
    fn default() -> Self {
        Interner { values: Vec::new(), ids: Default::default(), hasher: Default::default() }
    }
}

impl<T: Hash + Eq> Interner<T> {
    pub fn id(&mut self, value: T) -> u32 {
        self.find(&value).unwrap_or_else(|| self.push(value))
    }

    /// Like [`Self::id`], but copies the value only if it is new.
    pub fn id_of<Q>(&mut self, value: &Q) -> u32
    where
        Q: ToOwned<Owned = T> + Hash + Eq + ?Sized,
        T: Borrow<Q>,
    {
        self.find(value).unwrap_or_else(|| self.push(value.to_owned()))
    }

    pub fn find<Q: Hash + Eq + ?Sized>(&self, value: &Q) -> Option<u32>
    where
        T: Borrow<Q>,
    {
        let is_it = |&id: &u32| self.values[id as usize].borrow() == value;
        self.ids.find(self.hasher.hash_one(value), is_it).copied()
    }

    fn push(&mut self, value: T) -> u32 {
        let (id, hash) = (self.values.len() as u32, self.hasher.hash_one(&value));
        self.values.push(value);
        self.ids.insert_unique(hash, id, |&id| self.hasher.hash_one(&self.values[id as usize]));
        id
    }

    pub fn values(&self) -> &[T] {
        &self.values
    }

    pub fn into_values(self) -> Vec<T> {
        self.values
    }
}

/// Many short lists in one allocation.
#[derive(Clone, Debug)]
pub struct Lists<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Lists { starts: vec![0], items: Vec::new() }
    }
}

impl<T> Lists<T> {
    /// `starts` has one more entry than there are lists.
    pub fn from_parts(starts: Vec<u32>, items: Vec<T>) -> Self {
        Lists { starts, items }
    }

    /// Puts each item in the list that it names, keeping their order.
    pub fn grouped(lists: usize, items: impl Iterator<Item = (u32, T)> + Clone) -> Self
    where
        T: Copy + Default,
    {
        let mut starts = vec![0; lists + 2];
        items.clone().for_each(|(list, _)| starts[list as usize + 2] += 1);
        (2..starts.len()).for_each(|list| starts[list] += starts[list - 1]);
        let mut placed = vec![T::default(); starts[lists + 1] as usize];
        items.for_each(|(list, item)| {
            let next = &mut starts[list as usize + 1];
            placed[*next as usize] = item;
            *next += 1;
        });
        starts.pop();
        Lists { starts, items: placed }
    }

    pub fn push(&mut self, list: impl IntoIterator<Item = T>) {
        self.items.extend(list);
        self.starts.push(u32::try_from(self.items.len()).expect("callers bound their lists"));
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// Where a list lies in [`Self::items`].
    #[inline]
    pub fn span(&self, list: u32) -> std::ops::Range<usize> {
        self.starts[list as usize] as usize..self.starts[list as usize + 1] as usize
    }

    #[inline]
    pub fn get(&self, list: u32) -> &[T] {
        &self.items[self.span(list)]
    }

    pub fn items(&self) -> &[T] {
        &self.items
    }
}

/// Locks a mutex. A panic elsewhere ends the run anyway, so poisoning adds nothing.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Scratch values that parallel tasks borrow, so that there are as many as threads, not tasks.
pub struct Pool<T>(Mutex<Vec<T>>);

impl<T> Default for Pool<T> {
    fn default() -> Self {
        Pool(Mutex::default())
    }
}

impl<T> Pool<T> {
    pub fn with<R>(&self, create: impl FnOnce() -> T, task: impl FnOnce(&mut T) -> R) -> R {
        let idle = lock(&self.0).pop();
        let mut value = idle.unwrap_or_else(create);
        let result = task(&mut value);
        lock(&self.0).push(value);
        result
    }
}

/// A name with `*`, `?` and `[a-z]` as wildcards. It also matches its own text.
pub struct Glob {
    text: String,
    pattern: Option<glob::Pattern>,
}

impl Glob {
    pub fn new(text: &str) -> Glob {
        let pattern = text.contains(['*', '?', '[']).then(|| glob::Pattern::new(text).ok());
        Glob { text: text.to_owned(), pattern: pattern.flatten() }
    }

    pub fn matches(&self, name: &str) -> bool {
        self.text == name || self.pattern.as_ref().is_some_and(|pattern| pattern.matches(name))
    }
}

/// A writer of rows that `netatoms` reads back as they are.
pub fn snapshot_writer<W: std::io::Write>(out: W) -> csv::Writer<W> {
    // A name that begins with `#` is quoted, so that its row is no comment.
    csv::WriterBuilder::new().comment(Some(b'#')).from_writer(out)
}

/// Shows users' text with its control characters escaped, so that it cannot steer a terminal.
pub struct Plain<'a>(pub &'a str);

impl fmt::Display for Plain<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|c| match steers_terminal(c) {
            true => write!(f, "{}", c.escape_default()),
            false => f.write_char(c),
        })
    }
}

/// Control characters, those that break lines or turn text around, and the two that XML forbids.
pub fn steers_terminal(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
}

/// A whole number with its thousands separated.
pub fn grouped(number: impl fmt::Display) -> String {
    let digits = number.to_string();
    let mut text = String::new();
    for (index, digit) in digits.chars().enumerate() {
        let starts_group = index > 0 && (digits.len() - index).is_multiple_of(3);
        text.extend((starts_group && !text.ends_with(['-', '+'])).then_some(','));
        text.push(digit);
    }
    text
}

/// `1 atom`, `2,048 atoms`.
pub fn counted(number: impl fmt::Display, noun: &str) -> String {
    let number = grouped(number);
    format!("{number} {noun}{}", if number == "1" { "" } else { "s" })
}

/// `a, b, c and 4 more`.
pub fn abridged<S: AsRef<str>>(items: impl IntoIterator<Item = S>, most: usize) -> String {
    let mut items = items.into_iter();
    let shown: Vec<String> = items.by_ref().take(most).map(|s| s.as_ref().to_owned()).collect();
    match items.count() {
        0 => shown.join(", "),
        more => format!("{} and {} more", shown.join(", "), grouped(more)),
    }
}
