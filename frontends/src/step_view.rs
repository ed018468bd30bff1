//! Describes the step that is about to be taken, as highlighted text for the stepper.
//!
//! Every language that has a stepper builds a [`StepView`] with these helpers. A *register* here is any named value
//! that the step takes: a variable of a rule's pattern, or an operand on a stack. Each gets a colour of its own. A
//! state can be vast, so only the part near the step is printed, and `…` marks each cut.
//!
//! A parameter named `print` is the language's printer, which takes some terms and a limit in bytes.

use burlap_engine::store::Term;

/// How many bytes of a state are shown on each side of a match, and of any one value.
pub const SHOWN: usize = 600;

/// The role of a piece of text, from which the stepper picks its colour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Highlight {
    Plain,
    /// The text is part of what the step matches or runs.
    Matched,
    /// The text is the name or the value of the register with this index in [`StepView::registers`].
    Register(usize),
}

/// A text in pieces, each with its highlight.
pub type Spans = Vec<(Highlight, String)>;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct StepView {
    /// The rule or instruction that is about to fire.
    pub rule: Spans,
    /// The part of the state around the match.
    pub state: Spans,
    /// Each register's name and value.
    pub registers: Vec<(String, String)>,
}

/// Returns at most [`SHOWN`] bytes of a text, with `…` if it was cut. `print` makes the text, given a limit that it may
/// cut at.
pub fn shorten(print: impl FnOnce(usize) -> String) -> String {
    let mut text = print(SHOWN + char::MAX_LEN_UTF8);
    if text.len() > SHOWN {
        text.truncate(text.floor_char_boundary(SHOWN));
        text.push('…');
    }
    text
}

/// Prints as many of the last items as fit, each with a space after it. The cost does not depend on how many there are.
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

/// Returns the text before and the text after a match of `width` items.
///
/// `position` is the path to the match. It has each sequence from the top level inwards, with the index of the list to
/// enter or, in the last, of the first matched item.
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
        // In the next sequence outwards, the match lies inside one item.
        width = 1;
    }
    [before, after]
}

impl StepView {
    /// Makes the view of a rule that matches. The match is shown as `pattern` with the values of its registers filled
    /// in, between the texts `before` and `after`.
    ///
    /// `ends_name` is true for each character that may follow a register's name. Where several names fit, the longest
    /// counts.
    pub fn of_match(
        rule: &str,
        pattern: &str,
        [before, after]: [String; 2],
        registers: Vec<(String, String)>,
        ends_name: fn(char) -> bool,
    ) -> Self {
        // This splits a text at the names of registers, which it either keeps or replaces by their values.
        let paint = |mut rest: &str, plain: Highlight, shows_values: bool| {
            let mut text = Spans::new();
            while let Some(first) = rest.chars().next() {
                let is_here = |name: &str| {
                    rest.strip_prefix(name).is_some_and(|after| after.chars().next().is_none_or(ends_name))
                };
                let found = registers.iter().enumerate().filter(|(_, (name, _))| is_here(name));
                let (highlight, shown, length) = match found.max_by_key(|(_, (name, _))| name.len()) {
                    Some((index, (name, value))) => {
                        (Highlight::Register(index), if shows_values { &**value } else { name }, name.len())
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

    /// Makes the view of a step of a stack language, such as `1 2 3 │ ADD MUL`: the stack, the word that is about to
    /// run, and the code after it. The top values become registers, with `names` for them from the deepest.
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

/// Returns the names `a`, `b`, `c` and so on, for operands that have no names of their own.
pub fn letters(count: usize) -> Vec<String> {
    ('a'..='z').take(count).map(String::from).collect()
}

/// Returns a view's state as plain text, which is a line of a stack language's trace.
pub fn trace_line(view: StepView) -> String {
    view.state.into_iter().map(|(_, text)| text).collect::<String>().trim_end().to_owned()
}
