//! `burlap step`, a full-screen terminal interface for going through a run forwards and back.
//!
//! This thread reads keys and draws. It turns keys into [`Move`]s for the `runner` thread, which waits for the
//! library's [`Stepper`] and sends updates back, so the keys still work during a long move. `view` draws the panes, and
//! `wrap` breaks their text into rows.

mod runner;
mod view;
mod wrap;

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc;
use std::time::Duration;

use clap::Args;
use ratatui::DefaultTerminal;
use ratatui::crossterm::event::{self, Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};

use self::runner::Update;
use self::view::{Prompt, StepperView};
use super::arguments::ProgramArguments;
use super::interrupt::{end_despite_reading, interrupt_flag};
use super::languages::{RunArguments, ScriptArguments};
use super::messages;
use super::usage::Usage;
use burlap::{Choice, Error, Language, Move, Source, Status, Stepper};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    program: ProgramArguments,
    /// The file that the program reads as its standard input
    #[arg(long, value_name = "FILE")]
    input: Option<PathBuf>,
    #[command(flatten)]
    run: RunArguments,
    #[command(flatten)]
    script: ScriptArguments,
}

/// Runs the stepper until the user quits, and returns the status that decides the exit code.
pub fn main(arguments: &Arguments) -> Result<Status, Usage> {
    let language = arguments.program.language()?;
    arguments.script.check(language)?;
    let choice = arguments.run.check(language)?;
    if !io::stdout().is_terminal() {
        let hint = match language {
            Language::Pnml => "a net has no single run anyway, so use `burlap explore`",
            _ => "`burlap run --trace` prints every step",
        };
        return Err(Usage(format!("the stepper needs a terminal; {hint}")));
    }
    step(arguments, language, choice).or_else(|error| messages::conclude(&error))
}

/// The terminal while the stepper has taken it over. Dropping this gives the terminal back, however this thread leaves.
struct FullScreen(DefaultTerminal);

impl Drop for FullScreen {
    fn drop(&mut self) {
        drop(ratatui::try_restore());
        // Dropping a terminal that hid its cursor would print an error, and so panic, if it has hung up.
        drop(self.0.show_cursor());
    }
}

/// Loads the program, starts the runner thread, and takes over the terminal until the user quits or a signal comes.
fn step(arguments: &Arguments, language: Language, choice: Choice) -> Result<Status, Error> {
    let limits = &arguments.run.limits;
    // This flag stops the move in progress, and the stepper goes on. Signals have a flag of their own, which ends it.
    let stop_flag = Arc::<AtomicBool>::default();
    let program = arguments.program.read(language, limits)?;
    let options = arguments.script.apply(arguments.run.options(choice)?, limits)?.interrupt(Arc::clone(&stop_flag));
    let input = arguments.input.as_deref().map(|path| limits.open(path)).transpose()?;
    // The program is loaded before the screen is taken over, because a syntax error reads better in the ordinary terminal.
    let stepper = Stepper::new(&program, &options.input(input.as_ref().map_or("", Source::text)))?;
    let no_thread = |error: io::Error| Error::new(format!("cannot start a thread: {error}"));
    let mut view = StepperView::new(&arguments.program.name());
    let is_signalled = signal_flag(&stop_flag).map_err(no_thread)?;
    let (moves, inbox) = mpsc::channel();
    let (outbox, updates) = mpsc::channel();
    let runners_flag = Arc::clone(&stop_flag);
    let runner = std::thread::Builder::new()
        .spawn(move || runner::serve(stepper, &inbox, outbox, &runners_flag))
        .map_err(no_thread)?;
    let shown = ratatui::try_init().map(FullScreen).and_then(|mut screen| {
        let keys = KeyHandler { moves, stop_flag: &stop_flag };
        let may_go_on = || !is_signalled.load(Relaxed) && !runner.is_finished();
        interact(&mut screen.0, &mut view, &keys, &updates, may_go_on)
    });
    // A shell command that the program is still running has to be killed, so the runner gets a moment to do that.
    stop_flag.store(true, Relaxed);
    for _ in 0..30 {
        if runner.is_finished() {
            break;
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    shown.map_err(|error| Error::new(format!("cannot use the terminal: {error}")))
}

/// Draws the view and handles keys, until the user quits or `may_go_on` returns false.
fn interact(
    terminal: &mut DefaultTerminal,
    view: &mut StepperView,
    keys: &KeyHandler,
    updates: &mpsc::Receiver<Update>,
    may_go_on: impl Fn() -> bool,
) -> io::Result<Status> {
    let mut needs_drawing = true;
    while may_go_on() {
        for update in updates.try_iter() {
            view.apply(update);
            needs_drawing = true;
        }
        if std::mem::take(&mut needs_drawing) {
            // A command's standard error may have been written over the picture.
            if view.take_damage() {
                terminal.clear()?;
            }
            terminal.draw(|frame| view.draw(frame))?;
        }
        if event::poll(Duration::from_millis(if view.is_busy() { 10 } else { 100 }))? {
            needs_drawing = true;
            if let Event::Key(key) = event::read()?
                && key.kind != KeyEventKind::Release
                && !keys.press(key, view)
            {
                return Ok(Status::Done);
            }
        }
    }
    Ok(Status::Interrupted)
}

/// Returns a flag that is raised by the signals that would otherwise end the process with the terminal still taken
/// over.
fn signal_flag(stop_flag: &Arc<AtomicBool>) -> io::Result<Arc<AtomicBool>> {
    #[cfg(unix)]
    super::interrupt::raise_on(signal_hook::consts::SIGQUIT, &interrupt_flag());
    let stop_flag = Arc::clone(stop_flag);
    // If the terminal hangs up, crossterm reads it for ever, so another thread has to end the process.
    end_despite_reading(move || {
        stop_flag.store(true, Relaxed);
        drop(ratatui::try_restore());
        std::thread::sleep(Duration::from_millis(100));
    })?;
    Ok(interrupt_flag())
}

/// Turns key presses into moves for the runner thread, and into changes of the view.
struct KeyHandler<'a> {
    moves: mpsc::Sender<Move>,
    /// Setting this flag stops the move in progress.
    stop_flag: &'a AtomicBool,
}

impl KeyHandler<'_> {
    /// Handles one key press. While a prompt is open, keys edit its text. Returns false if the user quits.
    fn press(&self, key: KeyEvent, view: &mut StepperView) -> bool {
        let is_control_c = key.code == KeyCode::Char('c') && key.modifiers.contains(KeyModifiers::CONTROL);
        let wanted = match (key.code, &mut view.prompt) {
            (code, Some(_)) if is_control_c || code == KeyCode::Esc => {
                view.prompt = None;
                return true;
            }
            (KeyCode::Char(character), Some((_, text))) => {
                text.push(character);
                return true;
            }
            (KeyCode::Backspace, Some((_, text))) => {
                text.pop();
                return true;
            }
            (KeyCode::Enter, Some(_)) => view.answer(),
            (_, Some(_)) => None,
            (code, None) if is_control_c || code == KeyCode::Esc => {
                // Both keys stop a move in progress. If there is none, Ctrl-C quits.
                self.stop_flag.store(view.is_busy(), Relaxed);
                return view.is_busy() || !is_control_c;
            }
            (KeyCode::Char('q'), None) => return false,
            (KeyCode::Right | KeyCode::Char(' ' | 'l') | KeyCode::Enter, None) => Some(Move::By(1)),
            (KeyCode::Left | KeyCode::Char('h') | KeyCode::Backspace, None) => Some(Move::By(-1)),
            (KeyCode::Up | KeyCode::Char('k'), None) => {
                view.scroll(-1);
                None
            }
            (KeyCode::Down | KeyCode::Char('j'), None) => {
                view.scroll(1);
                None
            }
            (KeyCode::Tab, None) => {
                view.focus_next();
                None
            }
            (KeyCode::PageDown, None) => Some(Move::By(100)),
            (KeyCode::PageUp, None) => Some(Move::By(-100)),
            (KeyCode::Home | KeyCode::Char('s'), None) => Some(Move::To(0.into())),
            (KeyCode::End | KeyCode::Char('e'), None) => Some(Move::End),
            (KeyCode::Char('n'), None) => Some(Move::Rule(view.sought.clone())),
            (KeyCode::Char(key @ ('r' | 'g')), prompt) => {
                *prompt = Some((if key == 'r' { Prompt::Rule } else { Prompt::Step }, String::new()));
                None
            }
            _ => None,
        };
        if let Some(wanted) = wanted
            && self.moves.send(wanted).is_ok()
        {
            view.waiting += 1;
        }
        true
    }
}
