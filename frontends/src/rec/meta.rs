//! META blocks: AWK functions and statements that print more terms.

use std::process::Command;

use burlap_engine::base::{Guard, Source, Stop};
use burlap_engine::devices::process::output_of;

use super::scanner::Span;

/// What the script prints.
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

/// Puts the statements around the functions into BEGIN blocks, which run in order. No line moves.
fn program(script: &str) -> String {
    let (mut program, mut rest) = (String::from("BEGIN {"), script);
    let (mut depth, mut is_in_function, mut follows_operand) = (0usize, false, false);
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
        if token == "}" && depth == 0 && std::mem::take(&mut is_in_function) {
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

fn is_in_words(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// A comment, string, regular expression or word is one token. After an operand, a slash divides.
fn token_length(text: &str, follows_operand: bool) -> usize {
    let quoted = |quote| {
        let mut is_escaped = true;
        let end = text.find(|next| {
            let is_plain = !std::mem::take(&mut is_escaped);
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
