//! The step that is about to be taken, as coloured text for the stepper.

use burlap_engine::store::Term;

/// How many bytes of a state are shown on each side of a match, and of any one value.
pub const SHOWN: usize = 600;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Highlight {
    Plain,
    Matched,
    /// Matched, and bound to the register with this index.
    Register(usize),
}

pub type Spans = Vec<(Highlight, String)>;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct StepView {
    pub rule: Spans,
    /// The part of the state around the match.
    pub state: Spans,
    /// Each register's name and value.
    pub registers: Vec<(String, String)>,
}

/// Prints with a limit, and marks a cut.
pub fn shorten(print: impl FnOnce(usize) -> String) -> String {
    let mut text = print(SHOWN + char::MAX_LEN_UTF8);
    if text.len() > SHOWN {
        text.truncate(text.floor_char_boundary(SHOWN));
        text.push('…');
    }
    text
}

/// As many of the last items as fit, each with a space after it. Its cost does not depend on how many there are.
pub fn tail(items: &[Term], print: impl Fn(&[Term], usize) -> String) -> String {
    let mut text = String::new();
    for item in items.rchunks(1) {
        if text.len() > SHOWN {
            return format!("… {text}");
        }
        text = format!("{} {text}", shorten(|limit| print(item, limit)));
    }
    text
}

/// The text before and after `width` items. `position` has each sequence from the top level inwards, with an index.
pub fn surround(
    position: &[(&[Term], usize)],
    mut width: usize,
    print: impl Fn(&[Term], usize) -> String,
) -> [String; 2] {
    let [mut before, mut after] = [String::new(), String::new()];
    for (depth, (sequence, index)) in position.iter().enumerate().rev() {
        let (open, close) = if depth > 0 { ("(", ")") } else { ("", "") };
        if before.len() <= SHOWN {
            before = format!("{open}{}{before}", tail(&sequence[..*index], &print));
        } else if !before.starts_with('…') {
            before.insert(0, '…');
        }
        if after.len() <= SHOWN {
            let rest = &sequence[index + width..];
            after.extend([if rest.is_empty() { "" } else { " " }, &shorten(|limit| print(rest, limit)), close]);
        } else if !after.ends_with('…') {
            after.push('…');
        }
        width = 1;
    }
    [before, after]
}

impl StepView {
    /// A match is shown as its pattern with the values filled in. `ends_name` says what may follow a register's name.
    pub fn of_match(
        rule: &str,
        pattern: &str,
        [before, after]: [String; 2],
        registers: Vec<(String, String)>,
        ends_name: fn(char) -> bool,
    ) -> Self {
        let paint = |mut rest: &str, plain: Highlight, fills: bool| {
            let mut text = Spans::new();
            while let Some(first) = rest.chars().next() {
                let is_here = |name: &str| {
                    rest.strip_prefix(name).is_some_and(|after| after.chars().next().is_none_or(ends_name))
                };
                let found = registers.iter().enumerate().filter(|(_, (name, _))| is_here(name));
                let (highlight, shown, length) = match found.max_by_key(|(_, (name, _))| name.len()) {
                    Some((index, (name, value))) => {
                        (Highlight::Register(index), if fills { &**value } else { name }, name.len())
                    }
                    None => (plain, &rest[..first.len_utf8()], first.len_utf8()),
                };
                match text.last_mut() {
                    Some((last, earlier)) if *last == highlight => earlier.push_str(shown),
                    _ => text.push((highlight, shown.to_owned())),
                }
                rest = &rest[length..];
            }
            text
        };
        let state = [
            vec![(Highlight::Plain, before)],
            paint(pattern, Highlight::Matched, true),
            vec![(Highlight::Plain, after)],
        ]
        .concat();
        Self { rule: paint(rule, Highlight::Plain, false), state, registers }
    }

    /// A stack whose top values are named, then the word that takes them, and the code after it.
    pub fn of_stack(
        values: &[Term],
        names: &[String],
        word: &str,
        code: String,
        print: impl Fn(&[Term], usize) -> String,
    ) -> Self {
        let (below, taken) = values.split_at(values.len().saturating_sub(names.len()));
        let shown = taken.chunks(1).map(|value| shorten(|limit| print(value, limit)));
        let registers: Vec<_> = names[names.len() - taken.len()..].iter().cloned().zip(shown).collect();
        let mut state = vec![(Highlight::Plain, tail(below, &print))];
        for (index, (_, value)) in registers.iter().enumerate() {
            state.extend([(Highlight::Register(index), value.clone()), (Highlight::Plain, " ".to_owned())]);
        }
        state.extend([
            (Highlight::Plain, "│ ".to_owned()),
            (Highlight::Matched, word.to_owned()),
            (Highlight::Plain, format!(" {code}")),
        ]);
        Self { rule: vec![(Highlight::Plain, word.to_owned())], state, registers }
    }
}

/// For values that have no names of their own.
pub fn letters(count: usize) -> Vec<String> {
    ('a'..='z').take(count).map(String::from).collect()
}

/// A line of a stack language's trace, from the view.
pub fn trace_line(view: StepView) -> String {
    view.state.into_iter().map(|(_, text)| text).collect::<String>().trim_end().to_owned()
}
