//! Parses FRACTRAN's text: a program, which is a list of fractions; the product that a run starts from; and a line of a
//! file that has one program on each. A *bar* is the sign between a numerator and a denominator.
//!
//! Programs are mostly copied from web pages and papers, so each of these is read as the same list:
//!
//! ```text
//! 9/2 5/3
//! {3^2/2; 5/3}.
//! [9//2, 5//3]
//! $\left( \frac{3 \cdot 3}{2}, {5 \over 3} \right)$
//! ```

use std::fmt;

use burlap_engine::UBig;
use burlap_engine::base::{Guard, Limit, Source, Stop};
use burlap_engine::store::is_separator;

use super::scanner::{COMMENT_SIGNS, Scanner};

/// The opening and closing signs that may enclose a list.
const BRACKETS: [(&str, &str); 6] =
    [("[", "]"), ("(", ")"), ("{", "}"), (r"\{", r"\}"), ("⟨", "⟩"), (r"\langle", r"\rangle")];
/// The plain slash, and Unicode's slashes for fractions and for division.
const BARS: [&str; 3] = ["/", "\u{2044}", "\u{2215}"];
const TIMES: [&str; 6] = ["*", "·", "⋅", "×", r"\cdot", r"\times"];
const LATEX_FRACTIONS: [&str; 6] = [r"\frac", r"\dfrac", r"\tfrac", r"\cfrac", r"\sfrac", r"\nicefrac"];
/// Tells the scanner to take a number whole, however many digits it has.
const ALL_DIGITS: usize = usize::MAX;

/// A fraction as it is written, which need not be in lowest terms.
pub struct Fraction {
    pub numerator: UBig,
    pub denominator: UBig,
    /// False if the fraction was written as a whole number, and so is to be shown as one.
    has_bar: bool,
    /// The byte offset in the source at which the fraction starts.
    pub start: usize,
}

impl fmt::Display for Fraction {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { numerator, denominator, .. } = self;
        if self.has_bar { write!(formatter, "{numerator}/{denominator}") } else { write!(formatter, "{numerator}") }
    }
}

/// Parses a whole source as one program.
pub fn fractions(source: &Source, guard: &Guard) -> Result<Vec<Fraction>, Stop> {
    let scanner = &mut Scanner::new(source, guard);
    let mut fractions = Vec::new();
    // This has the closing signs of the open brackets. Only LaTeX's braces may open after the first fraction, or more than
    // once, because `[(3, 2), (5, 3)]` and `{{3, 2}}` might be meant as pairs.
    let mut closers = Vec::new();
    let is_latex = source.text().contains('\\');
    loop {
        scanner.peek();
        if let Some(fraction) = fraction(scanner)? {
            fractions.push(fraction);
        } else if let Some(closer) = open_bracket(scanner, &closers, fractions.is_empty(), is_latex) {
            closers.push(closer);
            continue;
        } else if !closers.last().is_some_and(|closer| scanner.clone().take(closer)) {
            break;
        }
        take_separator(scanner);
        while let Some(closer) = closers.pop_if(|closer| scanner.take(closer)) {
            // LaTeX's braces only group, but any other bracket closes the list.
            if closer != "}" || !is_latex {
                return end_list(scanner, &closers).map(|()| fractions);
            }
            take_separator(scanner);
        }
    }
    match (scanner.peek(), closers.last()) {
        (None, Some(closer)) => Err(scanner.refuse(&format!("`{closer}`"))),
        (Some(next), _) if next != '.' || fractions.is_empty() => Err(scanner.refuse("a whole number")),
        _ => end_list(scanner, &closers).map(|()| fractions),
    }
}

/// Takes an opening bracket if one may come here, and returns the sign that closes it. `closers` has those of the
/// brackets that are open, and `is_first` says that no fraction has been read yet.
fn open_bracket(scanner: &mut Scanner, closers: &[&str], is_first: bool, is_latex: bool) -> Option<&'static str> {
    if is_latex && scanner.take("{") {
        return Some("}");
    }
    let may_open = is_first && closers.last().is_none_or(|closer| is_latex && *closer == "}");
    BRACKETS.into_iter().find(|(opener, _)| may_open && scanner.take(opener)).map(|(_, closer)| closer)
}

/// Takes what may stand between two fractions: a comma or a semicolon, the word `and`, both, or nothing.
fn take_separator(scanner: &mut Scanner) {
    scanner.take_any(&[",", ";"]);
    scanner.take("and");
}

/// Reads the rest of the text after the last fraction. Only the closing signs of the brackets that are still open, and
/// the punctuation of a sentence, may follow.
fn end_list(scanner: &mut Scanner, closers: &[&str]) -> Result<(), Stop> {
    let take_stop = |scanner: &mut Scanner| !scanner.rest().starts_with("..") && scanner.take_any(&[".", ",", ";"]);
    for closer in closers.iter().rev() {
        take_stop(scanner);
        scanner.require(closer)?;
    }
    take_stop(scanner);
    match scanner.peek() {
        None => Ok(()),
        Some('[' | '(' | '0'..='9') => {
            Err(scanner.refuse("nothing after the list (`batch --each-line` reads one program a line)"))
        }
        Some(_) => Err(scanner.refuse("nothing after the list")),
    }
}

/// Takes a fraction or a whole number, if one comes next.
fn fraction(scanner: &mut Scanner) -> Result<Option<Fraction>, Stop> {
    let start = scanner.at;
    let (numerator, denominator) = if scanner.peek().is_some_and(|next| next.is_ascii_digit()) {
        (factors(scanner)?, denominator(scanner)?)
    } else if scanner.take_any(&LATEX_FRACTIONS) {
        (latex_argument(scanner)?, Some(latex_argument(scanner)?))
    } else if let Some(numerator) = numerator_in_parentheses(scanner) {
        (numerator, denominator(scanner)?)
    } else {
        return Ok(None);
    };
    if scanner.rest().strip_prefix('.').is_some_and(|after| after.starts_with(|next: char| next.is_ascii_digit())) {
        return Err(scanner.refuse("a whole number or a fraction, without a decimal point"));
    } else if scanner.clone().take_any(&TIMES) {
        return Err(scanner.refuse("parentheses around a denominator that is a product, as in 5/(2*3)"));
    }
    let has_bar = denominator.is_some();
    Ok(Some(Fraction { numerator, denominator: denominator.unwrap_or(UBig::ONE), has_bar, start }))
}

/// Takes the `(2*3)` of `(2*3)/5`. Without the bar after it, the parenthesis opens the list.
fn numerator_in_parentheses(scanner: &mut Scanner) -> Option<UBig> {
    let mut ahead = scanner.clone();
    if !ahead.take("(") {
        return None;
    }
    let numerator = factors(&mut ahead).ok()?;
    if !ahead.take(")") || !ahead.clone().take_any(&BARS) {
        return None;
    }
    *scanner = ahead;
    Some(numerator)
}

/// Takes a bar and what stands below it. Returns None, and takes nothing, if no bar comes next.
fn denominator(scanner: &mut Scanner) -> Result<Option<UBig>, Stop> {
    // Julia writes a fraction as `5//2` and Haskell as `5%2`, with signs that otherwise start a comment.
    let rest = scanner.rest();
    let is_space = |next: char| next != '\n' && is_separator(next);
    let after_bar =
        ["//", "%"].into_iter().find_map(|bar| Some((bar, rest.trim_start_matches(is_space).strip_prefix(bar)?)));
    if let Some((bar, after)) = after_bar
        && after.trim_start_matches(is_space).starts_with(|next: char| next.is_ascii_digit())
    {
        let end = scanner.at + rest.len() - after.len();
        if !rest.starts_with(bar) || after.starts_with(is_space) {
            let message = format!("this `{bar}` could be a fraction bar or start a comment; write `/` or `#`");
            return Err(scanner.source.diagnose(end - bar.len()..end, message).into());
        }
        scanner.at = end;
        return power(scanner).map(Some);
    }
    let mut ahead = scanner.clone();
    let denominator = if ahead.take(r"\over") {
        factors(&mut ahead)?
    } else if !ahead.take_any(&BARS) {
        return Ok(None);
    } else if ahead.take("(") {
        let product = factors(&mut ahead)?;
        ahead.require(")")?;
        product
    } else {
        power(&mut ahead)?
    };
    *scanner = ahead;
    Ok(Some(denominator))
}

/// Takes an argument of `\frac`, which is a product in braces or else a single digit.
fn latex_argument(scanner: &mut Scanner) -> Result<UBig, Stop> {
    if !scanner.take("{") {
        return scanner.positive(1);
    }
    let product = factors(scanner)?;
    scanner.require("}")?;
    Ok(product)
}

/// Takes a product of powers, and returns its value. It stops right after the last digit or brace, so that the caller
/// can see whether a space follows.
fn factors(scanner: &mut Scanner) -> Result<UBig, Stop> {
    let mut product = power(scanner)?;
    while scanner.clone().take_any(&TIMES) {
        scanner.take_any(&TIMES);
        product *= power(scanner)?;
        scanner.guard.check_digits(&product)?;
    }
    Ok(product)
}

/// Takes a positive number with an optional exponent, and returns its value.
fn power(scanner: &mut Scanner) -> Result<UBig, Stop> {
    let base = scanner.positive(ALL_DIGITS)?;
    let guard = scanner.guard;
    let Some(exponent) = exponent(scanner)?.filter(|_| !base.is_one()) else { return Ok(base) };
    // The power has at least this many bits, so one that is far too large is refused before it is worked out.
    let bits_of_base = 8 * (base.to_le_bytes().len() as u64 - 1);
    let exponent = u32::try_from(&exponent).map_err(|_| Limit::Digits(guard.limits().digits))?;
    let least_bits = bits_of_base.max(1).saturating_mul(exponent.into());
    if least_bits / 2 > guard.safe_bits() {
        return Err(Limit::Digits(guard.limits().digits).into());
    }
    guard.room_for(least_bits.saturating_mul(4))?;
    let power = base.pow(exponent as usize);
    guard.check_digits(&power)?;
    Ok(power)
}

/// Takes `^3` or LaTeX's `^{3}`, if it comes next.
fn exponent(scanner: &mut Scanner) -> Result<Option<UBig>, Stop> {
    if !scanner.clone().take("^") {
        return Ok(None);
    }
    scanner.take("^");
    let is_braced = scanner.take("{");
    let exponent = scanner.digits(ALL_DIGITS)?;
    if is_braced {
        scanner.require("}")?;
    }
    Ok(Some(exponent))
}

/// Parses a whole source as a product such as `2^100*3`, and returns each base with its exponent. The powers are not
/// worked out, so they may be of any size.
pub fn product(source: &Source, guard: &Guard) -> Result<Vec<(UBig, UBig)>, Stop> {
    let scanner = &mut Scanner::new(source, guard);
    let mut powers = Vec::new();
    while powers.is_empty() || scanner.take_any(&TIMES) {
        powers.push((scanner.positive(ALL_DIGITS)?, exponent(scanner)?.unwrap_or(UBig::ONE)));
    }
    if scanner.peek().is_some() { Err(scanner.refuse("a product of powers, such as 2^100*3^7")) } else { Ok(powers) }
}

/// Splits a line of a file that has one program on each, such as `[9/2, 25/3, 1/5] 7`. Returns the text of the program,
/// and the number after its closing bracket, if any, which is how many moves it should take. Returns None for a blank
/// line or a comment.
pub fn listed(line: &str) -> Option<(&str, Option<UBig>)> {
    let is_digit = |character: char| character.is_ascii_digit();
    // Between two digits, `//` and `%` are the bars of Julia and Haskell, and start no comment.
    let is_bar = |at: usize, sign: &str| {
        sign != "#" && line[..at].ends_with(is_digit) && line[at + sign.len()..].starts_with(is_digit)
    };
    let signs = COMMENT_SIGNS.iter().flat_map(|sign| line.match_indices(sign));
    let code = &line[..signs.filter(|(at, sign)| !is_bar(*at, sign)).map(|(at, _)| at).min().unwrap_or(line.len())];
    if code.chars().all(is_separator) {
        return None;
    }
    // Only a bracket that opens the line can close the list.
    let is_bracketed = code.trim_start_matches(is_separator).starts_with(['[', '(', '{']);
    let program = code.rfind([']', ')', '}']).filter(|_| is_bracketed).map_or(code, |closer| &code[..=closer]);
    let digits = code[program.len()..].trim_matches(|next| is_separator(next) || next == ',' || next == ';');
    let steps = if digits.chars().all(is_digit) { digits.parse().ok() } else { None };
    Some(if steps.is_some() { (program, steps) } else { (line, None) })
}
