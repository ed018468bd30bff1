//! What the stepper shows.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::{Color, Style, Stylize};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, BorderType, Padding, Paragraph};

use super::runner::Update;
use super::wrap;
use crate::cli::messages::shorten;
use burlap::{Count, Highlight, Move, Snapshot};

const KEYS: &str = " ←→ step  r to rule  n again  g go to  s start  e end  ↑↓ Tab scroll  q quit";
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
    scrolling: Scrolling,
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

#[derive(Clone, Copy, PartialEq, Eq)]
enum Pane {
    Rule,
    State,
    Registers,
    Output,
}

/// Which pane the arrows move, and how far each is from where it rests.
struct Scrolling {
    focus: Pane,
    offsets: [isize; 4],
}

impl Scrolling {
    fn draw(&mut self, frame: &mut Frame, pane: Pane, area: Rect, title: &str, text: &[(Highlight, &str)]) {
        let block = Block::bordered().border_type(BorderType::Rounded).padding(Padding::horizontal(1));
        let (rows, height) = (wrap::rows(text, block.inner(area).width.into()), usize::from(block.inner(area).height));
        let last = rows.len().saturating_sub(height);
        let marked = rows.iter().position(|row| row.iter().any(|(highlight, _)| *highlight != Highlight::Plain));
        let rest = match pane {
            Pane::Rule | Pane::Registers => 0,
            Pane::State => marked.unwrap_or(0).saturating_sub(height / 3).min(last),
            Pane::Output => last,
        };
        let first = rest.saturating_add_signed(self.offsets[pane as usize]).min(last);
        self.offsets[pane as usize] = first as isize - rest as isize;
        let (title, keys) = (Line::from(format!(" {title} ")), if self.focus == pane { "↑↓ " } else { "" });
        let mut block = block.title(if self.focus == pane { title.bold() } else { title });
        if last > 0 {
            block = block.title_bottom(
                Line::from(format!(" {keys}{}–{} of {} ", first + 1, first + height, rows.len())).right_aligned(),
            );
        }
        let line = |row: &wrap::Row| {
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

impl View {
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

    pub fn is_busy(&self) -> bool {
        self.waiting > 0
    }

    pub fn take_damage(&mut self) -> bool {
        std::mem::take(&mut self.is_damaged)
    }

    pub fn hear(&mut self, update: Update) {
        match update {
            Update::Arrived(snapshot, answered) => {
                self.scrolling.offsets = [0; 4];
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

    pub fn scroll(&mut self, rows: isize) {
        self.scrolling.offsets[self.scrolling.focus as usize] += rows;
    }

    pub fn focus_next(&mut self) {
        self.scrolling.focus = [Pane::State, Pane::Registers, Pane::Output, Pane::Rule][self.scrolling.focus as usize];
    }

    pub fn draw(&mut self, frame: &mut Frame) {
        let (is_busy, snapshot, panes) = (self.is_busy(), &self.snapshot, &mut self.scrolling);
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
