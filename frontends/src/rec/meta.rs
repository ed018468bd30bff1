//! Runs the META blocks of a REC file. Such a block is an AWK script in the section EVAL that prints more terms to
//! evaluate.
//!
//! A block mixes functions with bare statements, which awk does not accept. So the statements are first wrapped in
//! BEGIN blocks, and the system's `awk` is run on the result:
//!
//! ```text
//! function f(x) { return x }       BEGIN {} function f(x) { return x } BEGIN {
//! print f("z")                     print f("z")
//!                                  }
//! ```

use std::process::Command;

use burlap_engine::base::{Guard, Source, Stop};
use burlap_engine::devices::process::output_of;

use super::scanner::Span;

/// Runs a script, and returns what it prints as a source of its own. `keyword` is the word META, at which errors point.
/// Unless `is_allowed`, the script is refused, since AWK can run any command.
pub fn expand(source: &Source, keyword: &Span, script: &Span, is_allowed: bool, guard: &Guard) -> Result<Source, Stop> {
    let fault = |what: String| Stop::from(source.diagnose(keyword.clone(), format!("META runs awk, which {what}")));
    if !is_allowed {
        return Err(fault("is off; allow it with --allow-shell".to_owned()));
    }
    // With these line ends in front, awk's own messages give the lines of the file.
    let earlier_lines = source.line_at(keyword.start) - 1;
    let program = "\n".repeat(earlier_lines) + &program(&source.text()[script.clone()]);
    let printed = output_of(Command::new("awk").args(["-f", "-"]), Some(program), guard, fault)?;
    Ok(Source::new(
        &format!("{} (printed by the META of line {})", source.file_at(keyword.start), earlier_lines + 1),
        printed.text(),
    ))
}

/// Makes an AWK program of a script, by putting the statements around its functions into BEGIN blocks, which run in
/// order. Every line keeps its number.
fn program(script: &str) -> String {
    let mut program = String::from("BEGIN {");
    let mut rest = script;
    // `depth` counts the open braces.
    let mut depth = 0usize;
    let mut is_in_function = false;
    let mut follows_operand = false;
    while !rest.is_empty() {
        let (token, after) = rest.split_at(token_length(rest, follows_operand));
        match token {
            "function" if depth == 0 => {
                program.push_str("} ");
                is_in_function = true;
            }
            "{" => depth += 1,
            "}" => depth = depth.saturating_sub(1),
            _ => {}
        }
        program.push_str(token);
        if token == "}" && depth == 0 && is_in_function {
            is_in_function = false;
            program.push_str(" BEGIN {");
        }
        if !matches!(token, " " | "\t") {
            let is_pattern = token.len() > 1 && token.starts_with('/');
            let ends_operand = |last| is_in_words(last) || matches!(last, ')' | ']' | '"' | '.' | '+' | '-');
            follows_operand = is_pattern || token.ends_with(ends_operand) && !matches!(token, "print" | "return");
        }
        rest = after;
    }
    program + "\n}\n"
}

/// True if the character can be part of an identifier, a keyword or a number of AWK.
fn is_in_words(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// Returns the length in bytes of the first token. A comment, string, regular expression or word is one token, and so
/// is any other character. If the token `follows_operand`, a slash divides, and does not open a regular expression.
fn token_length(text: &str, follows_operand: bool) -> usize {
    let quoted = |quote| {
        // The opening quote counts as escaped, so that it is not taken for the closing one.
        let mut is_escaped = true;
        let end = text.find(|next| {
            let is_plain = !is_escaped;
            is_escaped = is_plain && next == '\\';
            is_plain && (next == quote || next == '\n')
        });
        end.map(|end| end + 1)
    };
    let length = match text.chars().next() {
        Some('#') => text.find('\n'),
        Some('"') => quoted('"'),
        Some('/') if !follows_operand => quoted('/'),
        Some(first) if !is_in_words(first) => Some(first.len_utf8()),
        _ => text.find(|next| !is_in_words(next)),
    };
    length.unwrap_or(text.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_braces_of_code_end_a_function() {
        let function = "function f(x)\n{ # }\n if (x ~ /}/) { return \"\\\"}\" }\n return x / 2 }";
        assert_eq!(
            program(&format!("a = 4 / 2\n{function}\nprint \"function\"")),
            format!("BEGIN {{a = 4 / 2\n}} {function} BEGIN {{\nprint \"function\"\n}}\n")
        );
    }
}
