//! Classes: what counts as what, what passes a check, and what a cast gives.

use std::cell::RefCell;
use std::collections::BTreeMap;

use crate::store::Term;
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

/// An index, in order of declaration.
pub type ClassId = usize;

pub const INTEGER: ClassId = 0;
const SIGNED: ClassId = 1;
const ZERO: ClassId = 3;
const FIXED: ClassId = 6;
const SIGNED_FIXED: ClassId = 7;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Link {
    Alias,
    Subclass,
    Variant,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Setting {
    /// The infinities are the extremes of this type.
    Number(i128),
    /// The slot is unset, and takes only integers that pass the class.
    Class(ClassId),
}

#[derive(Clone, Copy, Default)]
pub struct Slot {
    pub value: Option<i128>,
    pub takes: Option<ClassId>,
}

#[derive(Default, PartialEq, Eq)]
pub struct Declaration {
    pub parent: Option<(Link, ClassId)>,
    pub settings: BTreeMap<String, Setting>,
}

pub struct Class {
    pub declaration: Declaration,
    /// These include the slots that it inherits.
    pub slots: BTreeMap<String, Slot>,
    pub root: ClassId,
    pub mimics: Vec<ClassId>,
    /// The farthest class along `?` and `=` links.
    family: ClassId,
    is_signed_fixed: bool,
}

#[derive(Default)]
pub struct Classes {
    pub all: IndexMap<Term, Class>,
    /// Whether a class counts as another or, with `true`, as any in that one's hierarchy. Asked only after all mimics are known.
    known: RefCell<FxHashMap<(ClassId, ClassId, bool), bool>>,
}

impl Classes {
    pub fn add(&mut self, name: Term, declaration: Declaration, slots: BTreeMap<String, Slot>) {
        let (own, parent) = (self.all.len(), declaration.parent.map(|(link, parent)| (link, &self.all[parent])));
        let class = Class {
            root: parent.map_or(own, |(_, parent)| parent.root),
            family: parent.filter(|(link, _)| *link != Link::Subclass).map_or(own, |(_, parent)| parent.family),
            is_signed_fixed: own == SIGNED_FIXED || parent.is_some_and(|(_, parent)| parent.is_signed_fixed),
            mimics: Vec::new(),
            declaration,
            slots,
        };
        self.all.insert(name, class);
    }

    pub fn name(&self, class: ClassId) -> &str {
        self.all.get_index(class).map_or("", |(name, _)| name.symbol().unwrap_or_default())
    }

    fn slot(&self, class: ClassId, name: &str) -> Option<i128> {
        self.all[class].slots.get(name)?.value
    }

    fn reaches(&self, from: ClassId, to: ClassId, is_hierarchy: bool) -> bool {
        let search = || {
            let (mut pending, mut seen) = (vec![from], FxHashSet::default());
            while let Some(id) = pending.pop() {
                let class = &self.all[id];
                if id == to || is_hierarchy && class.root == self.all[to].root {
                    return true;
                }
                let next =
                    class.declaration.parent.map(|(_, parent)| parent).into_iter().chain(class.mimics.iter().copied());
                pending.extend(next.filter(|next| seen.insert(*next)));
            }
            false
        };
        from == to || *self.known.borrow_mut().entry((from, to, is_hierarchy)).or_insert_with(search)
    }

    /// Whether a number of one class could ever pass the check of another.
    pub fn could_pass(&self, own: ClassId, checked: ClassId) -> bool {
        self.reaches(own, checked, true)
    }

    #[inline]
    pub fn passes(&self, (number, own): (i64, ClassId), mut checked: ClassId) -> bool {
        while let Declaration { parent: Some((Link::Alias, parent)), settings } = &self.all[checked].declaration {
            let obeys = |(name, setting): (&String, &Setting)| match (name.as_str(), *setting) {
                ("min", Setting::Number(least)) => i128::from(number) >= least,
                ("max", Setting::Number(most)) => i128::from(number) <= most,
                _ => self.slot(own, name).map(Setting::Number) == Some(*setting),
            };
            if !settings.iter().all(obeys) {
                return false;
            }
            checked = *parent;
        }
        if checked.abs_diff(ZERO) <= 1 {
            number.cmp(&0) == checked.cmp(&ZERO) && (own == INTEGER || self.reaches(own, SIGNED, false))
        } else {
            self.reaches(own, checked, false)
        }
    }

    /// What a cast to it wraps to, if it is in the hierarchy of `fixed`: an error unless that is from 1 to 63 bits.
    pub fn bitcount(&self, class: ClassId) -> Option<Result<u32, ()>> {
        let bits =
            || self.slot(class, "bitcount").filter(|bits| (1..=63).contains(bits)).map(|bits| bits as u32).ok_or(());
        (self.all[class].root == FIXED).then(bits)
    }

    pub fn cast(&self, (mut number, own): (i64, ClassId), class: ClassId) -> Result<i64, &'static str> {
        let may_cast = self.passes((number, own), INTEGER) || self.passes((number, own), self.all[class].family);
        may_cast
            .then_some(())
            .ok_or("it passes neither `:integer` nor the class that this one is an alias or variant of")?;
        if let Some(Ok(bits)) = self.bitcount(class) {
            let (high, spare) = (number << (64 - bits), 64 - bits);
            number = if self.all[class].is_signed_fixed {
                high >> spare
            } else {
                (high.cast_unsigned() >> spare).cast_signed()
            };
        }
        let bounds = self.slot(class, "min").unwrap_or(i128::MIN)..=self.slot(class, "max").unwrap_or(i128::MAX);
        bounds.contains(&number.into()).then_some(()).ok_or("the outcome lies outside the class's `min` and `max`")?;
        self.passes((number, class), class).then_some(number).ok_or("the outcome fails the class's own check")
    }
}
