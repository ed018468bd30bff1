//! Breaking text into the rows of a pane.

use burlap::Highlight;
use ratatui::text::Span;

pub type Row = Vec<(Highlight, char)>;

fn width_of(characters: &[(Highlight, char)]) -> usize {
    characters.iter().map(|(_, character)| Span::raw(&*character.encode_utf8(&mut [0; 4])).width()).sum()
}

/// Between words, unless one is longer than a row. A program's control characters must not reach the terminal.
pub fn rows(text: &[(Highlight, &str)], width: usize) -> Vec<Row> {
    let (mut rows, mut row, mut used) = (Vec::new(), Row::new(), 0);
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
            let word = row.split_off(row.iter().rposition(|(_, own)| *own == ' ').map_or(row.len(), |space| space + 1));
            used = width_of(&word);
            rows.push(std::mem::replace(&mut row, word));
        }
        used += width_of(&[shown]);
        row.push(shown);
    }
    rows.extend((used > 0).then_some(row));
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
