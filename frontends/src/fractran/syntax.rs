//! FRACTRAN's text: a list of fractions, and a product to start from.

use std::ops::Range;

use burlap_engine::UBig;
use burlap_engine::base::{Guard, Source, Stop};
use burlap_engine::store::is_separator;

pub struct Fraction {
    pub numerator: UBig,
    pub denominator: UBig,
    pub span: Range<usize>,
}

struct Scanner<'a> {
    source: &'a Source,
    at: usize,
    guard: &'a Guard,
}

impl Scanner<'_> {
    /// The next character that is neither space nor comment.
    fn peek(&mut self) -> Option<char> {
        let text = self.source.text();
        let mut rest = text[self.at..].trim_start_matches(is_separator);
        while rest.starts_with('#') {
            rest = rest.trim_start_matches(|next| next != '\n').trim_start_matches(is_separator);
        }
        self.at = text.len() - rest.len();
        rest.chars().next()
    }

    fn take(&mut self, sign: char) -> bool {
        let is_there = self.peek() == Some(sign);
        self.at += usize::from(is_there);
        is_there
    }

    fn refuse(&mut self, wanted: &str) -> Stop {
        let next = self.peek();
        let found = next.map_or("the end".to_owned(), |next| format!("`{next}`"));
        // The end is shown where the last word is, and not on a blank line after it.
        let at = next.map_or(self.source.text().trim_end().len(), |_| self.at);
        self.source
            .diagnose(at..at + next.map_or(0, char::len_utf8), format!("expected {wanted}, and found {found}"))
            .into()
    }

    fn number(&mut self) -> Result<UBig, Stop> {
        self.peek();
        self.guard.check()?;
        let rest = &self.source.text()[self.at..];
        let digits = &rest[..rest.find(|next: char| !next.is_ascii_digit()).unwrap_or(rest.len())];
        let Ok(number) = digits.parse() else { return Err(self.refuse("a whole number")) };
        self.guard.check_digits(&number)?;
        self.at += digits.len();
        Ok(number)
    }

    fn positive(&mut self) -> Result<UBig, Stop> {
        match self.number()? {
            number if number.is_zero() => Err(self
                .source
                .diagnose(self.at - 1..self.at, "0 has no factors, so FRACTRAN has no use for it")
                .into()),
            number => Ok(number),
        }
    }
}

pub fn fractions(source: &Source, guard: &Guard) -> Result<Vec<Fraction>, Stop> {
    let (mut scanner, mut fractions) = (Scanner { source, at: 0, guard }, Vec::new());
    let closer =
        [('[', ']'), ('(', ')')].into_iter().find(|(opener, _)| scanner.take(*opener)).map(|(_, closer)| closer);
    while scanner.peek().is_some_and(|next| Some(next) != closer) {
        let (start, numerator, mut end) = (scanner.at, scanner.positive()?, scanner.at);
        let denominator = if scanner.take('/') { scanner.positive().inspect(|_| end = scanner.at)? } else { UBig::ONE };
        fractions.push(Fraction { numerator, denominator, span: start..end });
        scanner.take(',');
    }
    match closer {
        Some(closer) if !scanner.take(closer) => Err(scanner.refuse(&format!("`{closer}`"))),
        _ if scanner.peek().is_some_and(|next| "[(".contains(next) || next.is_ascii_digit()) => {
            Err(scanner.refuse("nothing after the list (`batch --each-line` reads one program a line)"))
        }
        _ if scanner.peek().is_some() => Err(scanner.refuse("nothing after the list")),
        _ => Ok(fractions),
    }
}

/// Each base with its exponent.
pub fn product(source: &Source, guard: &Guard) -> Result<Vec<(UBig, UBig)>, Stop> {
    let (mut scanner, mut powers) = (Scanner { source, at: 0, guard }, Vec::new());
    while powers.is_empty() || scanner.take('*') {
        powers.push((scanner.positive()?, if scanner.take('^') { scanner.number()? } else { UBig::ONE }));
    }
    if scanner.peek().is_some() { Err(scanner.refuse("a product of powers, such as 2^100*3^7")) } else { Ok(powers) }
}

/// The program on a line of a list, and the number after its closing bracket. None for a blank line or a comment.
pub fn listed(line: &str) -> Option<(&str, Option<UBig>)> {
    let text = Some(line.split('#').next()?).filter(|text| !text.chars().all(is_separator))?;
    let program = text.find([']', ')']).map_or(text, |closer| &text[..=closer]);
    let digits = text[program.len()..].trim_matches(|next| is_separator(next) || next == ',');
    let steps = digits.bytes().all(|byte| byte.is_ascii_digit()).then(|| digits.parse().ok()).flatten();
    Some(if steps.is_some() { (program, steps) } else { (text, None) })
}
