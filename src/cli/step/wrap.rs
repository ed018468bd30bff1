//! Breaks highlighted text into the rows of a pane of `burlap step`.
//!
//! The view needs the rows themselves, so that it can count them and scroll to the one that holds the match.

use burlap::Highlight;
use ratatui::text::Span;

/// The characters of one row, each with its highlight.
pub type PaneRow = Vec<(Highlight, char)>;

/// How many columns of the terminal the characters take. A wide character takes two.
fn width_of(characters: &[(Highlight, char)]) -> usize {
    characters.iter().map(|(_, character)| Span::raw(&*character.encode_utf8(&mut [0; 4])).width()).sum()
}

/// Breaks text into rows of `width` columns. A row ends at a line end or between words, unless a word is longer than a
/// row. A program's control characters must not reach the terminal, so a tab becomes a space, and any other a dot.
pub fn rows(text: &[(Highlight, &str)], width: usize) -> Vec<PaneRow> {
    let mut rows = Vec::new();
    let mut row = PaneRow::new();
    let mut used = 0;
    for (highlight, character) in
        text.iter().flat_map(|(highlight, text)| text.chars().map(move |character| (*highlight, character)))
    {
        let shown = match character {
            '\t' | '\n' => (highlight, ' '),
            _ if character.is_control() => (highlight, '·'),
            _ => (highlight, character),
        };
        let is_full = used + width_of(&[shown]) > width;
        if character == '\n' || is_full && shown.1 == ' ' {
            rows.push(std::mem::take(&mut row));
            used = 0;
            continue;
        } else if is_full {
            // The unfinished word moves to the next row, unless it is all that this row holds.
            let word = row
                .split_off(row.iter().rposition(|(_, earlier)| *earlier == ' ').map_or(row.len(), |space| space + 1));
            used = width_of(&word);
            rows.push(std::mem::replace(&mut row, word));
        }
        used += width_of(&[shown]);
        row.push(shown);
    }
    if used > 0 {
        rows.push(row);
    }
    rows
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_break_between_words() {
        let rows =
            rows(&[(Highlight::Plain, "one two th"), (Highlight::Matched, "ree sev\u{1b} n\n\nextraordinary")], 9);
        let texts =
            Vec::from_iter(rows.iter().map(|row| String::from_iter(row.iter().map(|(_, character)| character))));
        assert_eq!(texts, ["one two ", "three ", "sev· n", "", "extraordi", "nary"]);
    }
}
