//! The arena. A term is a 32-bit id; small numbers and names are stored in the id itself.
//!
//! A ground node caches what the hot paths ask: a hash that ignores the names of variables, its
//! size, a mask of its free variables and a bit for each subsort that it is in.

mod binders;
mod collections;
mod contexts;
mod convert;
mod equivalence;
mod layout;
mod names;
mod open;
mod packed;
mod renaming;
mod separate;

pub use collections::Spine;
pub use contexts::Found;
pub(crate) use convert::Leaves;
pub use layout::{Layout, Shape};
pub use packed::Packed;

use counterlemma_rules::grammar::{CONS, ConId, SortId};
use num_bigint::BigInt;
use num_traits::ToPrimitive;
use smallvec::SmallVec;
use std::hash::BuildHasher;
use std::sync::Arc;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Default)]
pub struct Id(pub(crate) u32);

pub type Ids = SmallVec<[Id; 8]>;

/// Collects `count` terms. On the hot paths this is several times as fast as `collect`.
#[inline(always)]
pub fn ids(count: usize, mut term: impl FnMut(usize) -> Id) -> Ids {
    let mut buffer = [Id::NONE; 8];
    if count > buffer.len() {
        return (0..count).map(term).collect();
    }
    for (at, cell) in buffer.iter_mut().enumerate().take(count) {
        *cell = term(at);
    }
    Ids::from_buf_and_len(buffer, count)
}

const NUMBER: u32 = 1;
const NAME: u32 = 2;
const UNKNOWN: u32 = 3;

impl Id {
    /// No term: an unbound unknown, or a register not yet set.
    pub const NONE: Id = Id(0);

    #[inline]
    pub fn is_node(self) -> bool {
        self.0 & 3 == 0
    }

    #[inline]
    pub fn is_name(self) -> bool {
        self.0 & 3 == NAME
    }

    /// Whether this is a logic variable, bound or not.
    #[inline]
    pub fn is_unknown(self) -> bool {
        self.0 & 3 == UNKNOWN
    }

    pub fn name(sort: SortId, index: usize) -> Id {
        Id((index as u32) << 10 | (sort as u32) << 2 | NAME)
    }

    pub fn name_sort(self) -> SortId {
        (self.0 >> 2 & 0xff) as usize
    }

    pub fn name_index(self) -> usize {
        (self.0 >> 10) as usize
    }

    pub fn small_number(self) -> Option<i32> {
        (self.0 & 3 == NUMBER).then_some(self.0 as i32 >> 2)
    }

    /// One bit of 64, which is the same for equal keys. All nodes have the same one.
    #[inline]
    fn key_bit(self) -> u64 {
        if self.is_node() { 1 } else { 1 << (self.0.wrapping_mul(0x9e37_79b9) >> 26) }
    }

    #[inline]
    pub(crate) fn offset(self) -> usize {
        (self.0 >> 2) as usize
    }
}

// A node is its header and then its children. A ground one has these four words before it.
const CLASSES: usize = 4;
const FREE: usize = 3;
const SIZE: usize = 2;
const HASH: usize = 1;

const OPEN: u32 = 1 << 24;
const HAS_BINDER: u32 = 1 << 25;
/// Some production in the term limits what its slots may hold.
const PROMISES: u32 = 1 << 26;
const HAS_HOLE: u32 = 1 << 27;
const BIG_NUMBER: ConId = 0xffff;

/// The constructor and arity that a node must have, as its header holds them.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Header(u32);

impl Header {
    pub fn new(constructor: ConId, arity: usize) -> Header {
        Header(constructor as u32 | (arity as u32) << 16)
    }
}

// An unknown is its binding, then these.
const SORT: usize = 1;
pub(crate) const WATCHERS: usize = 2;

#[derive(Debug, Clone)]
pub struct Store {
    pub layout: Arc<Layout>,
    pub(crate) heap: Vec<u32>,
    big_numbers: Vec<BigInt>,
    /// By constructor: its one node, if it has no slots.
    constants: Vec<Id>,
    names: convert::Names,
    /// Grows whenever ids may come to stand for other terms.
    pub(crate) era: u64,
    pub(crate) far_steps: open::FarSteps,
    /// While recursion is counted: how many unfoldings made each copy of a definition.
    pub(crate) generations: Option<rustc_hash::FxHashMap<Id, u32>>,
}

/// A point to which a store can be cut back.
#[derive(Debug, Clone, Copy)]
pub struct Extent {
    pub(crate) heap: usize,
    big_numbers: usize,
}

fn mix(hash: u32, word: u32) -> u32 {
    (hash.rotate_left(5) ^ word).wrapping_mul(0x9e37_79b9)
}

impl Store {
    pub fn new(layout: Layout) -> Store {
        let layout = Arc::new(layout);
        let (big_numbers, constants, names) = Default::default();
        let mut store = Store {
            layout: layout.clone(),
            heap: vec![0; 8],
            big_numbers,
            constants,
            names,
            era: 1,
            far_steps: Default::default(),
            generations: None,
        };
        for (constructor, shape) in layout.shapes.iter().enumerate() {
            let constant = if shape.arity == 0 { store.ground_node(constructor, &[]) } else { Id::NONE };
            store.constants.push(constant);
        }
        store
    }

    pub fn extent(&self) -> Extent {
        Extent { heap: self.heap.len(), big_numbers: self.big_numbers.len() }
    }

    #[inline]
    pub fn truncate(&mut self, extent: Extent) {
        self.heap.truncate(extent.heap);
        if self.big_numbers.len() > extent.big_numbers {
            self.big_numbers.truncate(extent.big_numbers);
        }
        self.era += 1;
    }

    /// Whether a term is older than the point to which the store has just been cut back.
    pub fn has_kept(&self, term: Id) -> bool {
        !term.is_node() || term.offset() < self.heap.len()
    }

    /// Adds words that are zero, and returns where they start.
    #[inline]
    pub(crate) fn zeroed(&mut self, words: usize) -> usize {
        let start = self.heap.len();
        // A block of fixed length is one store, where a short one is a call.
        if words <= 8 {
            self.heap.extend_from_slice(&[0; 8]);
            self.heap.truncate(start + words);
        } else {
            self.heap.resize(start + words, 0);
        }
        start
    }

    /// A node, whether or not its children are ground.
    #[inline(always)]
    pub fn node(&mut self, constructor: ConId, children: &[Id]) -> Id {
        if children.is_empty() {
            return self.constants[constructor];
        }
        if children.iter().all(|&child| self.is_ground(child)) {
            return self.ground_node(constructor, children);
        }
        let (id, header) =
            (Id((self.heap.len() as u32) << 2), Header::new(constructor, children.len()).0 | OPEN);
        match *children {
            [a] => self.heap.extend_from_slice(&[header, a.0]),
            [a, b] => self.heap.extend_from_slice(&[header, a.0, b.0]),
            [a, b, c] => self.heap.extend_from_slice(&[header, a.0, b.0, c.0]),
            _ => self.heap.extend([header].into_iter().chain(children.iter().map(|child| child.0))),
        }
        id
    }

    /// `node`, with the children that `child` makes, from the left.
    #[inline(always)]
    pub(crate) fn node_with(
        &mut self,
        constructor: ConId,
        arity: usize,
        mut child: impl FnMut(&mut Store, usize) -> Id,
    ) -> Id {
        // The usual arities each get a copy with its loops unrolled.
        match arity {
            1 => {
                let children = [child(self, 0)];
                self.node(constructor, &children)
            }
            2 => {
                let children = [child(self, 0), child(self, 1)];
                self.node(constructor, &children)
            }
            3 => {
                let children = [child(self, 0), child(self, 1), child(self, 2)];
                self.node(constructor, &children)
            }
            _ => {
                let children: Ids = (0..arity).map(|slot| child(self, slot)).collect();
                self.node(constructor, &children)
            }
        }
    }

    /// A node whose children are known to be ground.
    pub fn ground_node(&mut self, constructor: ConId, children: &[Id]) -> Id {
        if self.layout.shapes[constructor].is_unordered {
            return self.unordered_node(constructor, children);
        }
        // The usual arities each get a copy with its loops unrolled.
        match *children {
            [a] => self.summarised(constructor, &[a]),
            [a, b] => self.summarised(constructor, &[a, b]),
            [a, b, c] => self.summarised(constructor, &[a, b, c]),
            _ => self.summarised(constructor, children),
        }
    }

    #[inline(always)]
    fn summarised(&mut self, constructor: ConId, children: &[Id]) -> Id {
        let shape = &self.layout.shapes[constructor];
        let Header(mut header) = Header::new(constructor, children.len());
        let (mut hash, mut size, mut free) = (constructor as u32, shape.weight, 0);
        for (slot, &child) in children.iter().enumerate() {
            let (child_hash, child_size, child_free) = if child.is_node() {
                let words = &self.heap[child.offset() - FREE..][..4];
                header |= words[3] & (HAS_BINDER | PROMISES | HAS_HOLE);
                (words[2], words[1], words[0])
            } else {
                let free = self.free(child);
                (if free == 0 { child.0 } else { 0 }, 0, free)
            };
            hash = mix(hash, child_hash);
            if shape.counted >> slot & 1 == 1 {
                size = size.saturating_add(child_size.max(u32::from(constructor == CONS && slot == 0)));
            }
            if shape.uses >> slot & 1 == 1 && child_free != 0 {
                free |= if shape.binders == 0 {
                    child_free
                } else {
                    child_free & !self.bound_over(shape.scopes[slot], children)
                };
            }
        }
        header |= shape.flags;
        let mut classes = 0;
        for (bit, conditions) in &shape.classes {
            if conditions.iter().all(|&(slot, wanted)| self.classes(children[slot]) & wanted != 0) {
                classes |= bit;
            }
        }
        let id = Id(((self.heap.len() + CLASSES) as u32) << 2);
        let summary = [classes, free, size, hash, header];
        // A block of fixed length takes one check of the capacity, and no call.
        if children.len() <= 3 {
            let word = |at: usize| children.get(at).map_or(0, |own| own.0);
            self.heap.extend_from_slice(&[classes, free, size, hash, header, word(0), word(1), word(2)]);
            self.heap.truncate(id.offset() + 1 + children.len());
        } else {
            self.heap.extend(summary.into_iter().chain(children.iter().map(|own| own.0)));
        }
        id
    }

    pub fn number(&mut self, value: i64) -> Id {
        if (-(1 << 29)..1 << 29).contains(&value) {
            Id((value as u32) << 2 | NUMBER)
        } else {
            self.big_number(value.into())
        }
    }

    pub fn big_number(&mut self, value: BigInt) -> Id {
        if let Some(small) = value.to_i32().filter(|small| (-(1 << 29)..1 << 29).contains(small)) {
            return self.number(small.into());
        }
        let hash = rustc_hash::FxBuildHasher.hash_one(&value) as u32;
        self.heap.extend_from_slice(&[0, 0, 0, hash, BIG_NUMBER as u32, self.big_numbers.len() as u32]);
        let id = Id((self.heap.len() as u32 - 2) << 2);
        // Padding makes the digits count against the limit on memory.
        self.heap.resize(self.heap.len() + (value.bits() / 32) as usize, 0);
        self.big_numbers.push(value);
        id
    }

    pub fn as_number(&self, id: Id) -> Option<BigInt> {
        match id.small_number() {
            Some(small) => Some(small.into()),
            None => {
                self.is_big_number(id).then(|| self.big_numbers[self.heap[id.offset() + 1] as usize].clone())
            }
        }
    }

    fn is_big_number(&self, id: Id) -> bool {
        id.is_node() && self.heap[id.offset()] & 0xffff == BIG_NUMBER as u32
    }

    #[inline]
    pub fn unknown(&mut self, sort: SortId) -> Id {
        let id = Id((self.heap.len() as u32) << 2 | UNKNOWN);
        self.heap.extend_from_slice(&[0, sort as u32, 0]);
        id
    }

    #[inline]
    pub fn sort_of_unknown(&self, unknown: Id) -> SortId {
        self.heap[unknown.offset() + SORT] as usize
    }

    /// Follows bindings to a term or an unbound unknown.
    #[inline]
    pub fn follow(&self, mut id: Id) -> Id {
        while id.is_unknown() {
            match self.heap[id.offset()] {
                0 => break,
                bound => id = Id(bound),
            }
        }
        id
    }

    /// Whether the term was built with no unknown in it, bound or not.
    #[inline]
    pub fn is_ground(&self, id: Id) -> bool {
        if id.is_node() { self.heap[id.offset()] & OPEN == 0 } else { !id.is_unknown() }
    }

    /// The constructor of a node. Numbers, names and unknowns have none.
    #[inline]
    pub fn constructor(&self, id: Id) -> Option<ConId> {
        id.is_node().then(|| (self.heap[id.offset()] & 0xffff) as usize).filter(|&found| found != BIG_NUMBER)
    }

    #[inline]
    pub fn arity(&self, id: Id) -> usize {
        if id.is_node() { (self.heap[id.offset()] >> 16 & 0xff) as usize } else { 0 }
    }

    #[inline]
    pub fn child(&self, node: Id, slot: usize) -> Id {
        Id(self.heap[node.offset() + 1 + slot])
    }

    /// The words that hold the children of a node.
    #[inline]
    pub(crate) fn child_words(&self, node: Id) -> &[u32] {
        let words = &self.heap[node.offset()..];
        &words[1..=(words[0] >> 16 & 0xff) as usize]
    }

    /// The children of a node, without a copy.
    #[inline]
    pub fn each_child(&self, node: Id) -> impl DoubleEndedIterator<Item = Id> + ExactSizeIterator {
        self.child_words(node).iter().map(|&word| Id(word))
    }

    #[inline]
    pub fn children(&self, id: Id) -> Ids {
        ids(self.arity(id), |slot| self.child(id, slot))
    }

    /// The words that hold the children of a term, if it is a node of this form.
    #[inline(always)]
    pub(crate) fn matched(&self, id: Id, Header(wanted): Header) -> Option<&[u32]> {
        let (header, rest) = self.heap.get(id.offset()..).filter(|_| id.is_node())?.split_first()?;
        (header & (OPEN - 1) == wanted).then(|| &rest[..(wanted >> 16) as usize])
    }

    pub(crate) fn shape(&self, node: Id) -> Option<&Shape> {
        self.constructor(node).map(|constructor| &self.layout.shapes[constructor])
    }

    /// The number of nodes in a ground term, as a reader would count them.
    #[inline]
    pub fn size(&self, id: Id) -> u32 {
        if id.is_node() { self.heap[id.offset() - SIZE] } else { 0 }
    }

    /// Equal for ground terms that differ only in the names of variables.
    pub fn hash(&self, id: Id) -> u32 {
        if id.is_node() {
            self.heap[id.offset() - HASH]
        } else if self.free(id) == 0 {
            id.0
        } else {
            0
        }
    }

    /// `hash`, of several terms in order.
    pub fn hash_of(&self, terms: &[Id]) -> u32 {
        terms.iter().fold(0, |hash, &term| hash.rotate_left(7) ^ self.hash(term))
    }

    #[inline]
    pub fn classes(&self, id: Id) -> u32 {
        if id.is_node() { self.heap[id.offset() - CLASSES] } else { 0 }
    }

    /// A mask of the variables that may be free in a ground term.
    #[inline]
    pub fn free(&self, id: Id) -> u32 {
        if id.is_node() {
            self.heap[id.offset() - FREE]
        } else if id.is_name() {
            self.layout.name_bit(id)
        } else {
            0
        }
    }

    fn makes_promises(&self, node: Id) -> bool {
        self.heap[node.offset()] & PROMISES != 0
    }

    pub fn has_binder(&self, node: Id) -> bool {
        node.is_node() && self.heap[node.offset()] & HAS_BINDER != 0
    }

    /// Whether two ground terms are equal up to the names of bound variables.
    #[inline]
    pub fn equal(&self, a: Id, b: Id) -> bool {
        a == b || (a.is_node() && b.is_node() && self.hash(a) == self.hash(b) && self.equivalent(a, b))
    }

    /// The elements of a ground sequence.
    pub fn elements(&self, mut list: Id) -> impl Iterator<Item = Id> {
        std::iter::from_fn(move || {
            (self.constructor(list) == Some(CONS)).then(|| {
                let element = self.child(list, 0);
                list = self.child(list, 1);
                element
            })
        })
    }
}

/// Runs one level of a recursion over a term, minding the stack only if the term is large.
#[inline(always)]
pub(crate) fn descend<R>(size: u32, work: impl FnOnce() -> R) -> R {
    if size < 64 { work() } else { counterlemma_rules::deep(work) }
}
