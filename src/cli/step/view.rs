//! What the stepper shows.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::{Color, Style, Stylize};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, BorderType, Padding, Paragraph};

use super::runner::Update;
use crate::cli::messages::shorten;
use burlap::{Count, Highlight, Move, Snapshot};

const KEYS: &str = " → forward  ← back  r run to rule  n again  g go to  s start  e end  q quit";
/// After these, a register's colour comes from the terminal's cube of 216.
const COLOURS: [Color; 6] = [Color::Yellow, Color::Cyan, Color::Magenta, Color::Green, Color::Red, Color::Blue];

#[derive(Clone, Copy)]
pub enum Prompt {
    Rule,
    Step,
}

pub struct View {
    title: String,
    snapshot: Snapshot,
    /// How many orders have not been answered.
    pub waiting: usize,
    progress: Option<Count>,
    is_damaged: bool,
    pub prompt: Option<(Prompt, String)>,
    /// The rule that was last asked for.
    pub sought: String,
}

fn style(highlight: Highlight) -> Style {
    match highlight {
        Highlight::Plain => Style::new(),
        Highlight::Register(index) => {
            let colour = COLOURS.get(index).copied().unwrap_or(Color::Indexed(52 + (index * 47 % 180) as u8));
            Style::new().bold().underlined().fg(colour)
        }
        _ => Style::new().bold().underlined(),
    }
}

/// Breaks text into rows, at any character, and says which row has the first that is marked.
/// A program's control characters must not reach the terminal.
fn rows(text: &[(Highlight, &str)], width: usize) -> (Vec<Line<'static>>, usize) {
    let (mut rows, mut row, mut used, mut marked) = (Vec::new(), Line::default(), 0, None);
    for (highlight, character) in
        text.iter().flat_map(|(highlight, text)| text.chars().map(move |character| (*highlight, character)))
    {
        let shown = if character == '\t' {
            ' '
        } else if character.is_control() {
            '·'
        } else {
            character
        };
        let span = Span::styled(shown.to_string(), style(highlight));
        if character == '\n' || used + span.width() > width {
            rows.push(std::mem::take(&mut row));
            used = 0;
        }
        marked = marked.or((highlight != Highlight::Plain).then_some(rows.len()));
        if character != '\n' {
            used += span.width();
            row.push_span(span);
        }
    }
    rows.extend((used > 0).then_some(row));
    (rows, marked.unwrap_or(0))
}

/// `first` picks the first row to show, from the marked row, the number of rows and the height.
fn pane(
    frame: &mut Frame,
    area: Rect,
    title: &str,
    text: &[(Highlight, &str)],
    first: fn(usize, usize, usize) -> usize,
) {
    let block =
        Block::bordered().border_type(BorderType::Rounded).title(format!(" {title} ")).padding(Padding::horizontal(1));
    let inner = block.inner(area);
    let (mut rows, marked) = rows(text, inner.width.into());
    rows.drain(..first(marked, rows.len(), inner.height.into()).min(rows.len()));
    frame.render_widget(Paragraph::new(rows).block(block), area);
}

impl View {
    pub fn new(title: &str) -> Self {
        let title = title.replace(char::is_control, "·");
        Self {
            title,
            snapshot: Snapshot::default(),
            waiting: 1,
            progress: None,
            is_damaged: false,
            prompt: None,
            sought: String::new(),
        }
    }

    pub fn is_busy(&self) -> bool {
        self.waiting > 0
    }

    pub fn take_damage(&mut self) -> bool {
        std::mem::take(&mut self.is_damaged)
    }

    pub fn hear(&mut self, update: Update) {
        match update {
            Update::Arrived(snapshot, answered) => {
                (self.snapshot, self.waiting, self.progress) = (*snapshot, self.waiting.saturating_sub(answered), None)
            }
            Update::Progress(steps) => self.progress = Some(steps),
            Update::Damage => self.is_damaged = true,
        }
    }

    /// Closes the prompt, unless its text makes no sense.
    pub fn answer(&mut self) -> Option<Move> {
        let order = match self.prompt.as_ref()? {
            (Prompt::Rule, text) => {
                self.sought.clone_from(text);
                Move::Rule(text.clone())
            }
            (Prompt::Step, text) => Move::To(text.trim().parse().ok()?),
        };
        self.prompt = None;
        Some(order)
    }

    pub fn draw(&self, frame: &mut Frame) {
        let snapshot = &self.snapshot;
        let heights = [
            Constraint::Length(1),
            Constraint::Length(4),
            Constraint::Fill(3),
            Constraint::Fill(2),
            Constraint::Length(1),
        ];
        let [header, rule, state, lower, footer] = Layout::vertical(heights).areas(frame.area());
        let [registers, printed] = Layout::horizontal([Constraint::Fill(1); 2]).areas(lower);

        let count = |steps: &Count| shorten(&steps.to_string(), 60);
        let activity = match &self.progress {
            _ if !self.is_busy() => String::new(),
            Some(steps) => format!("running, at step {}; Esc stops  ", count(steps)),
            None => "working  ".to_owned(),
        };
        frame.render_widget(
            Line::from(format!(" step {}  {activity}{}", count(&snapshot.steps()), self.title)).reversed(),
            header,
        );
        match snapshot.ending() {
            Some(ending) => pane(frame, rule, "End", &[(Highlight::Plain, ending)], |_, _, _| 0),
            None => pane(frame, rule, "About to fire", &Vec::from_iter(snapshot.rule()), |_, _, _| 0),
        }
        pane(frame, state, "State", &Vec::from_iter(snapshot.state()), |marked, rows, height| {
            marked.saturating_sub(height / 3).min(rows.saturating_sub(height))
        });
        let room = usize::from(registers.width.saturating_sub(7));
        let register = |(index, (name, value)): (usize, (&str, &str))| {
            let value: String = value.chars().take(room.saturating_sub(name.chars().count())).collect();
            [(Highlight::Register(index), name.to_owned()), (Highlight::Plain, format!(" = {value}\n"))]
        };
        let values: Vec<_> = snapshot.registers().enumerate().flat_map(register).collect();
        pane(
            frame,
            registers,
            "Registers",
            &Vec::from_iter(values.iter().map(|(highlight, text)| (*highlight, text.as_str()))),
            |_, _, _| 0,
        );
        pane(frame, printed, "Output", &[(Highlight::Plain, snapshot.output())], |_, rows, height| {
            rows.saturating_sub(height)
        });
        let keys = match &self.prompt {
            Some((Prompt::Rule, text)) => {
                Line::from(format!(" Run to the rule that holds (empty for this rule): {text}█"))
            }
            Some((Prompt::Step, text)) => Line::from(format!(" Go to step: {text}█")),
            None => Line::from(KEYS).dim(),
        };
        frame.render_widget(keys, footer);
    }
}
