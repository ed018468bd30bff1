//! Mogun's classes of numbers, and the rules for the check `:class` and the cast `>class`.
//!
//! Every number has a class. A class may have one parent, and all the classes under one root are a *hierarchy*. A class
//! may also *mimic* classes of other hierarchies. It *counts as* every class that parents and mimics lead to. *Slots*
//! are named constants that a class inherits and may set; `min`, `max` and `bitcount` have a built-in meaning.
//!
//! For example, the prelude has `CLASS: uint ? integer { min 0 } ;`, an alias. The literal 5 has the class `integer`,
//! and passes `:uint` because it passes the parent and is not below `min`. After `CLASS: byte < ufixed { bitcount 8 }
//! ;`, `300 >byte` wraps to 44, which passes `:integer` because `ufixed` mimics `integer`.
//!
//! The frontend fills in [`Classes`] as it parses. Its static checker and the evaluator then ask the questions.

use std::cell::RefCell;
use std::collections::BTreeMap;

use crate::store::Term;
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

/// The index of a class, in order of declaration.
pub type ClassId = usize;

// These ids follow the order of the prelude in the frontend's `mogun/parser.rs`.
pub const INTEGER: ClassId = 0;
/// The class `sgn`.
const SIGNED: ClassId = 1;
/// The class `zero`. `negative` comes directly before it, and `positive` directly after it.
const ZERO: ClassId = 3;
const FIXED: ClassId = 6;
/// The class `sfixed`.
const SIGNED_FIXED: ClassId = 7;

/// How a class is related to its parent.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ParentLink {
    /// `?`: a number passes the class if it passes the parent and fits the slots that the alias sets.
    Alias,
    /// `<`: a number passes the class only if its own class counts as it.
    Subclass,
    /// `=`: like a subclass, but a number that passes the parent may be cast to the class.
    Variant,
}

/// What a declaration writes for a slot, as in `{ min 0 }` or `{ bitcount uint }`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Setting {
    /// The slot has this value. `-inf` and `+inf` are the extremes of `i128`.
    Number(i128),
    /// The slot has no value yet, and takes only integers that pass this class.
    Class(ClassId),
}

#[derive(Clone, Copy, Default)]
pub struct ClassSlot {
    /// The slot's value, or None if neither the class nor an ancestor has set it.
    pub value: Option<i128>,
    /// The class that a value of the slot must pass, or None if any value will do.
    pub takes: Option<ClassId>,
}

/// A `CLASS:` as it is written. A class may be declared again only with an equal declaration.
#[derive(Default, PartialEq, Eq)]
pub struct ClassDeclaration {
    pub parent: Option<(ParentLink, ClassId)>,
    pub settings: BTreeMap<String, Setting>,
}

pub struct NumberClass {
    pub declaration: ClassDeclaration,
    /// All the slots of the class, with those that it inherits.
    pub slots: BTreeMap<String, ClassSlot>,
    /// The root of the class's hierarchy.
    pub root: ClassId,
    /// The classes that this class stands in for, by `MIMIC:`.
    pub mimics: Vec<ClassId>,
    /// The farthest class along alias and variant links. A number that passes it may be cast to this class.
    family: ClassId,
    /// True for `sfixed` and its descendants, whose casts wrap to a signed number.
    is_signed_fixed: bool,
}

#[derive(Default)]
pub struct Classes {
    /// The classes by name. The index of each is its [`ClassId`].
    pub all: IndexMap<Term, NumberClass>,
    /// The answers of `reaches` so far, by its arguments. Nothing asks before all mimics are known, so they stay true.
    known: RefCell<FxHashMap<(ClassId, ClassId, bool), bool>>,
}

impl Classes {
    /// Adds a class, whose parent must have been added. `slots` includes the inherited ones.
    pub fn add(&mut self, name: Term, declaration: ClassDeclaration, slots: BTreeMap<String, ClassSlot>) {
        let id = self.all.len();
        let parent = declaration.parent.map(|(link, parent)| (link, &self.all[parent]));
        let class = NumberClass {
            root: parent.map_or(id, |(_, parent)| parent.root),
            family: parent.filter(|(link, _)| *link != ParentLink::Subclass).map_or(id, |(_, parent)| parent.family),
            is_signed_fixed: id == SIGNED_FIXED || parent.is_some_and(|(_, parent)| parent.is_signed_fixed),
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

    /// True if the class `from` counts as `to`. With `any_in_hierarchy`, any class of the hierarchy of `to` will do.
    fn reaches(&self, from: ClassId, to: ClassId, any_in_hierarchy: bool) -> bool {
        let search = || {
            let (mut pending, mut seen) = (vec![from], FxHashSet::default());
            while let Some(id) = pending.pop() {
                let class = &self.all[id];
                if id == to || any_in_hierarchy && class.root == self.all[to].root {
                    return true;
                }
                let next =
                    class.declaration.parent.map(|(_, parent)| parent).into_iter().chain(class.mimics.iter().copied());
                pending.extend(next.filter(|next| seen.insert(*next)));
            }
            false
        };
        from == to || *self.known.borrow_mut().entry((from, to, any_in_hierarchy)).or_insert_with(search)
    }

    /// False if no number of the class `actual` can pass the check of `checked`, whatever its value.
    pub fn could_pass(&self, actual: ClassId, checked: ClassId) -> bool {
        self.reaches(actual, checked, true)
    }

    /// True if a number of the class `actual` passes the check of the class `checked`.
    #[inline]
    pub fn passes(&self, (number, actual): (i64, ClassId), mut checked: ClassId) -> bool {
        while let ClassDeclaration { parent: Some((ParentLink::Alias, parent)), settings } =
            &self.all[checked].declaration
        {
            let obeys = |(name, setting): (&String, &Setting)| match (name.as_str(), *setting) {
                ("min", Setting::Number(least)) => i128::from(number) >= least,
                ("max", Setting::Number(most)) => i128::from(number) <= most,
                _ => self.slot(actual, name).map(Setting::Number) == Some(*setting),
            };
            if !settings.iter().all(obeys) {
                return false;
            }
            checked = *parent;
        }
        // `negative`, `zero` and `positive` test the sign, and their ids are in the order of the signs.
        if checked.abs_diff(ZERO) <= 1 {
            number.cmp(&0) == checked.cmp(&ZERO) && (actual == INTEGER || self.reaches(actual, SIGNED, false))
        } else {
            self.reaches(actual, checked, false)
        }
    }

    /// Returns the number of bits that a cast to the class wraps to. None means that the class is not in the hierarchy
    /// of `fixed` and does not wrap. An error means that its `bitcount` is unset, or not from 1 to 63.
    pub fn bitcount(&self, class: ClassId) -> Option<Result<u32, ()>> {
        let bits =
            || self.slot(class, "bitcount").filter(|bits| (1..=63).contains(bits)).map(|bits| bits as u32).ok_or(());
        (self.all[class].root == FIXED).then(bits)
    }

    /// Casts a number of the class `actual` to `class`. Returns the new number, or the reason why the cast fails.
    pub fn cast(&self, (mut number, actual): (i64, ClassId), class: ClassId) -> Result<i64, &'static str> {
        let may_cast = self.passes((number, actual), INTEGER) || self.passes((number, actual), self.all[class].family);
        if !may_cast {
            return Err("it passes neither `:integer` nor the class that this one is an alias or variant of");
        }
        if let Some(Ok(bits)) = self.bitcount(class) {
            let spare = 64 - bits;
            let high = number << spare;
            number = if self.all[class].is_signed_fixed {
                high >> spare
            } else {
                (high.cast_unsigned() >> spare).cast_signed()
            };
        }
        let bounds = self.slot(class, "min").unwrap_or(i128::MIN)..=self.slot(class, "max").unwrap_or(i128::MAX);
        if !bounds.contains(&number.into()) {
            return Err("the outcome lies outside the class's `min` and `max`");
        }
        if !self.passes((number, class), class) {
            return Err("the outcome fails the class's own check");
        }
        Ok(number)
    }
}
