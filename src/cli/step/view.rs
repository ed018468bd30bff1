//! Draws the screen of `burlap step` from the latest [`Snapshot`] of the program.
//!
//! From the top, the screen has a header with the step count, a pane with the rule that is about to fire, a pane with
//! the state, two panes side by side with the registers and the output, and a footer with the keys or a prompt. A
//! *register* is a variable of the rule; each has one colour in all the panes.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::{Color, Style, Stylize};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, BorderType, Padding, Paragraph};

use super::runner::Update;
use super::wrap;
use crate::cli::messages::shorten;
use burlap::{Count, Highlight, Move, Snapshot};

/// The footer while there is no prompt or notice.
const KEYS: &str = " ←→ step  r to rule  n again  g go to  s start  e end  ↑↓ Tab scroll  q quit";
/// The colours of the first registers. Later ones get theirs from the terminal's cube of 216 colours.
const COLOURS: [Color; 6] = [Color::Yellow, Color::Cyan, Color::Magenta, Color::Green, Color::Red, Color::Blue];

/// What the footer asks the user to type.
#[derive(Clone, Copy)]
pub enum Prompt {
    /// Some text of the rule to run to.
    Rule,
    /// The number of the step to go to.
    Step,
}

/// All that the screen shows.
pub struct StepperView {
    /// The name of the program.
    title: String,
    snapshot: Snapshot,
    /// How many moves have been asked for, and not yet answered.
    pub waiting: usize,
    /// The step that a long move has reached, once it has reported any.
    progress: Option<Count>,
    /// True if a shell command may have written over the screen.
    is_damaged: bool,
    scrolling: Scrolling,
    /// The prompt that is open and the text typed into it so far, or `None` if none is open.
    pub prompt: Option<(Prompt, String)>,
    /// The text of the rule that was last asked for, which the key `n` looks for again.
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

#[derive(Clone, Copy, PartialEq, Eq)]
enum Pane {
    Rule,
    State,
    Registers,
    Output,
}

/// How the panes are scrolled.
struct Scrolling {
    /// The pane that the arrow keys scroll.
    focus: Pane,
    /// For each pane, how many rows it is scrolled from where it rests. The state rests near the match, the output at
    /// its end, and the other panes at their start.
    offsets: [isize; 4],
}

impl Scrolling {
    /// Draws one pane, and corrects its offset if it was scrolled past either end of its text.
    fn draw(&mut self, frame: &mut Frame, pane: Pane, area: Rect, title: &str, text: &[(Highlight, &str)]) {
        let block = Block::bordered().border_type(BorderType::Rounded).padding(Padding::horizontal(1));
        let rows = wrap::rows(text, block.inner(area).width.into());
        let height = usize::from(block.inner(area).height);
        // `last`, `rest` and `first` are each a row at the top of the pane: the greatest possible, the unscrolled, the actual.
        let last = rows.len().saturating_sub(height);
        let marked = rows.iter().position(|row| row.iter().any(|(highlight, _)| *highlight != Highlight::Plain));
        let rest = match pane {
            Pane::Rule | Pane::Registers => 0,
            Pane::State => marked.unwrap_or(0).saturating_sub(height / 3).min(last),
            Pane::Output => last,
        };
        let first = rest.saturating_add_signed(self.offsets[pane as usize]).min(last);
        self.offsets[pane as usize] = first as isize - rest as isize;
        let title = Line::from(format!(" {title} "));
        let keys = if self.focus == pane { "↑↓ " } else { "" };
        let mut block = block.title(if self.focus == pane { title.bold() } else { title });
        if last > 0 {
            block = block.title_bottom(
                Line::from(format!(" {keys}{}–{} of {} ", first + 1, first + height, rows.len())).right_aligned(),
            );
        }
        let line = |row: &wrap::PaneRow| {
            Line::from_iter(
                row.iter().map(|(highlight, character)| Span::styled(character.to_string(), style(*highlight))),
            )
        };
        frame.render_widget(
            Paragraph::new(Vec::from_iter(rows[first..].iter().take(height).map(line))).block(block),
            area,
        );
    }
}

impl StepperView {
    /// Makes the view before the first snapshot. It starts out waiting for that, which the runner sends unasked.
    pub fn new(title: &str) -> Self {
        let title = title.replace(char::is_control, "·");
        Self {
            title,
            snapshot: Snapshot::default(),
            waiting: 1,
            progress: None,
            is_damaged: false,
            scrolling: Scrolling { focus: Pane::Output, offsets: [0; 4] },
            prompt: None,
            sought: String::new(),
        }
    }

    /// Whether a move is in progress.
    pub fn is_busy(&self) -> bool {
        self.waiting > 0
    }

    /// Whether the terminal has to be cleared before the next drawing. Asking resets the answer.
    pub fn take_damage(&mut self) -> bool {
        std::mem::take(&mut self.is_damaged)
    }

    /// Takes in an update from the runner thread.
    pub fn apply(&mut self, update: Update) {
        match update {
            Update::Arrived { snapshot, answered } => {
                self.scrolling.offsets = [0; 4];
                self.snapshot = *snapshot;
                self.waiting = self.waiting.saturating_sub(answered);
                self.progress = None;
            }
            Update::Progress(steps) => self.progress = Some(steps),
            Update::Damage => self.is_damaged = true,
        }
    }

    /// Closes the prompt, and returns the move that its text asks for. If the text makes no sense, this returns `None`
    /// and the prompt stays open.
    pub fn answer(&mut self) -> Option<Move> {
        let wanted = match self.prompt.as_ref()? {
            (Prompt::Rule, text) => {
                self.sought.clone_from(text);
                Move::Rule(text.clone())
            }
            (Prompt::Step, text) => Move::To(text.trim().parse().ok()?),
        };
        self.prompt = None;
        Some(wanted)
    }

    /// Scrolls the pane that has the focus down by this many rows or, if the number is negative, up.
    pub fn scroll(&mut self, rows: isize) {
        self.scrolling.offsets[self.scrolling.focus as usize] += rows;
    }

    pub fn focus_next(&mut self) {
        self.scrolling.focus = match self.scrolling.focus {
            Pane::Rule => Pane::State,
            Pane::State => Pane::Registers,
            Pane::Registers => Pane::Output,
            Pane::Output => Pane::Rule,
        };
    }

    pub fn draw(&mut self, frame: &mut Frame) {
        let is_busy = self.is_busy();
        let snapshot = &self.snapshot;
        let panes = &mut self.scrolling;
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
            _ if !is_busy => String::new(),
            Some(steps) => format!("running, at step {}; Esc stops  ", count(steps)),
            None => "working  ".to_owned(),
        };
        frame.render_widget(
            Line::from(format!(" step {}  {activity}{}", count(&snapshot.steps()), self.title)).reversed(),
            header,
        );
        match snapshot.ending() {
            Some(ending) => panes.draw(frame, Pane::Rule, rule, "End", &[(Highlight::Plain, ending)]),
            None => panes.draw(frame, Pane::Rule, rule, "About to fire", &Vec::from_iter(snapshot.rule())),
        }
        panes.draw(frame, Pane::State, state, "State", &Vec::from_iter(snapshot.state()));
        let room = usize::from(registers.width.saturating_sub(7));
        let register = |(index, (name, value)): (usize, (&str, &str))| {
            let value: String = value.chars().take(room.saturating_sub(name.chars().count())).collect();
            [(Highlight::Register(index), name.to_owned()), (Highlight::Plain, format!(" = {value}\n"))]
        };
        let values: Vec<_> = snapshot.registers().enumerate().flat_map(register).collect();
        let values = Vec::from_iter(values.iter().map(|(highlight, text)| (*highlight, text.as_str())));
        panes.draw(frame, Pane::Registers, registers, "Registers", &values);
        panes.draw(frame, Pane::Output, printed, "Output", &[(Highlight::Plain, snapshot.output())]);
        let keys = match &self.prompt {
            Some((Prompt::Rule, text)) => {
                Line::from(format!(" Run to the rule that holds (empty for this rule): {text}█"))
            }
            Some((Prompt::Step, text)) => Line::from(format!(" Go to step: {text}█")),
            None if let Some(notice) = snapshot.notice() => {
                Line::from(format!(" {}", notice.replace(char::is_control, "·"))).bold()
            }
            None => Line::from(KEYS).dim(),
        };
        frame.render_widget(keys, footer);
    }
}
