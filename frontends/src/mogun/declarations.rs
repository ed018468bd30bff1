//! Reading `CLASS:` and `MIMIC:`.

use burlap_engine::base::{Stop, abridge};
use burlap_engine::stack::checked::classes::{ClassId, Classes, Declaration, INTEGER, Link, Setting};

use super::tokens::{Tokens, is_integer};

/// A slot's token, its new value and the class that this must pass. A later mimic may be what lets it.
pub type Fit = (usize, i128, ClassId);

pub fn class_named(name: &str, classes: &Classes, tokens: &Tokens) -> Result<ClassId, Stop> {
    classes
        .all
        .get_index_of(&tokens.intern(name))
        .ok_or_else(|| tokens.refuse_last("{} names no class that is declared before it"))
}

pub fn mimic(tokens: &mut Tokens, classes: &mut Classes) -> Result<(), Stop> {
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

pub fn class(tokens: &mut Tokens, classes: &mut Classes, fits: &mut Vec<Fit>) -> Result<(), Stop> {
    let (opening, mut declaration) = (tokens.next - 1, Declaration::default());
    let (name, mut next) = (tokens.take_name(opening)?, tokens.take(opening)?);
    if let Some((_, link)) =
        [("?", Link::Alias), ("<", Link::Subclass), ("=", Link::Variant)].iter().find(|(sign, _)| *sign == next)
    {
        declaration.parent = Some((*link, class_named(tokens.take(opening)?, classes, tokens)?));
        next = tokens.take(opening)?;
    }
    let mut slots = declaration.parent.map(|(_, parent)| classes.all[parent].slots.clone()).unwrap_or_default();
    while next != ";" {
        if next != "{" {
            return Err(tokens.refuse_last("{} is misplaced: expected `{` or `;`"));
        }
        let (token, slot_name) = (tokens.next, tokens.take_name(opening)?);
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
                fits.extend(slot.takes.map(|class| (token, value, class)));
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

pub fn check_fits(fits: &[Fit], classes: &Classes, tokens: &Tokens) -> Result<(), Stop> {
    let is_unfit =
        |(_, value, class): &&Fit| !i64::try_from(*value).is_ok_and(|value| classes.passes((value, INTEGER), *class));
    fits.iter().find(is_unfit).map_or(Ok(()), |(token, _, class)| {
        Err(tokens.refuse(
            *token,
            &format!("the slot {{}} takes only integers that pass `{}`", abridge(classes.name(*class))),
        ))
    })
}
