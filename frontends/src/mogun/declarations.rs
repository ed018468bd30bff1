//! Parses Mogun's `CLASS:` and `MIMIC:` declarations into the table of classes, on behalf of `parser.rs`.
//!
//! ```text
//! CLASS: byte < ufixed { bitcount 8 } ;    a name, an optional link to a parent, and settings of slots
//! MIMIC: byte sgn                          the first class stands in for the second
//! ```
//!
//! A *slot* is a named constant that a class inherits and may set. In an error message, `{}` stands for the token at
//! fault.

use burlap_engine::base::{Stop, abridge};
use burlap_engine::stack::checked::classes::{ClassDeclaration, ClassId, Classes, INTEGER, ParentLink, Setting};

use super::tokens::{TokenCursor, is_integer};

/// A value given to a slot that takes only integers of some class. The check waits until the whole source has been
/// read, because a later `MIMIC:` may be what lets the value pass.
pub struct SlotCheck {
    /// The token that names the slot.
    token: usize,
    value: i128,
    class: ClassId,
}

/// Looks a class up by its name, which comes from the token that was taken last.
pub fn class_named(name: &str, classes: &Classes, tokens: &TokenCursor) -> Result<ClassId, Stop> {
    classes
        .all
        .get_index_of(&tokens.intern(name))
        .ok_or_else(|| tokens.refuse_last("{} names no class that is declared before it"))
}

/// Parses the rest of a declaration whose `MIMIC:` has just been taken.
pub fn mimic(tokens: &mut TokenCursor, classes: &mut Classes) -> Result<(), Stop> {
    let opening = tokens.next - 1;
    let stand_in = class_named(tokens.take(opening)?, classes, tokens)?;
    let original = class_named(tokens.take(opening)?, classes, tokens)?;
    if classes.all[stand_in].root == classes.all[original].root {
        let message = format!("{{}} cannot mimic `{}`, which is in its own hierarchy", abridge(classes.name(original)));
        return Err(tokens.refuse(opening + 1, &message));
    }
    classes.all[stand_in].mimics.push(original);
    Ok(())
}

/// Parses the rest of a declaration whose `CLASS:` has just been taken, and adds the class if it is new.
pub fn class(tokens: &mut TokenCursor, classes: &mut Classes, slot_checks: &mut Vec<SlotCheck>) -> Result<(), Stop> {
    let opening = tokens.next - 1;
    let mut declaration = ClassDeclaration::default();
    let name = tokens.take_name(opening)?;
    let mut next = tokens.take(opening)?;
    if let Some((_, link)) = [("?", ParentLink::Alias), ("<", ParentLink::Subclass), ("=", ParentLink::Variant)]
        .iter()
        .find(|(sign, _)| *sign == next)
    {
        declaration.parent = Some((*link, class_named(tokens.take(opening)?, classes, tokens)?));
        next = tokens.take(opening)?;
    }
    let mut slots = declaration.parent.map(|(_, parent)| classes.all[parent].slots.clone()).unwrap_or_default();
    while next != ";" {
        if next != "{" {
            return Err(tokens.refuse_last("{} is misplaced: expected `{` or `;`"));
        }
        let token = tokens.next;
        let slot_name = tokens.take_name(opening)?;
        let setting = match tokens.take(opening)? {
            "-inf" => Setting::Number(i128::MIN),
            "+inf" => Setting::Number(i128::MAX),
            text if is_integer(text) => Setting::Number(tokens.integer()?.into()),
            text => Setting::Class(class_named(text, classes, tokens)?),
        };
        if declaration.settings.insert(slot_name.to_owned(), setting).is_some() {
            return Err(tokens.refuse(token, "the slot {} is given twice"));
        } else if declaration.parent.is_some() && !slots.contains_key(slot_name) {
            return Err(tokens.refuse(token, "the parent has no slot {}"));
        }
        let slot = slots.entry(slot_name.to_owned()).or_default();
        match setting {
            Setting::Class(_) if declaration.parent.is_some() => {
                return Err(tokens.refuse(token, "the inherited slot {} can only be set to a number"));
            }
            Setting::Class(class) => slot.takes = Some(class),
            Setting::Number(value) => {
                slot.value = Some(value);
                if let Some(class) = slot.takes {
                    slot_checks.push(SlotCheck { token, value, class });
                }
            }
        }
        if tokens.take(opening)? != "}" {
            return Err(tokens.refuse_last("{} is misplaced: expected `}`"));
        }
        next = tokens.take(opening)?;
    }
    let [least, most] = ["min", "max"].map(|bound| slots.get(bound).and_then(|slot| slot.value));
    match classes.all.get(&tokens.intern(name)) {
        _ if least.zip(most).is_some_and(|(least, most)| least > most) => {
            Err(tokens.refuse(opening + 1, "the class {} has its `min` above its `max`"))
        }
        Some(earlier) if earlier.declaration != declaration => {
            Err(tokens.refuse(opening + 1, "the class {} is already declared, differently"))
        }
        Some(_) => Ok(()),
        None => {
            classes.add(tokens.intern(name), declaration, slots);
            Ok(())
        }
    }
}

/// Makes the checks that were put off until all mimics were known, and reports the first that fails.
pub fn check_slots(slot_checks: &[SlotCheck], classes: &Classes, tokens: &TokenCursor) -> Result<(), Stop> {
    for &SlotCheck { token, value, class } in slot_checks {
        if !i64::try_from(value).is_ok_and(|value| classes.passes((value, INTEGER), class)) {
            let message = format!("the slot {{}} takes only integers that pass `{}`", abridge(classes.name(class)));
            return Err(tokens.refuse(token, &message));
        }
    }
    Ok(())
}
