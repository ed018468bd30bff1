//! `burlap step`: keys in and pictures out on this thread, and the program on another, so that neither waits.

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

use self::view::{Prompt, View};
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

/// Gives the terminal back however this thread leaves.
struct Screen(DefaultTerminal);

impl Drop for Screen {
    fn drop(&mut self) {
        drop(ratatui::try_restore());
        // Dropping a terminal that hid its cursor would print an error, and so panic, if it has hung up.
        drop(self.0.show_cursor());
    }
}

fn step(arguments: &Arguments, language: Language, choice: Choice) -> Result<Status, Error> {
    let (limits, stop_flag) = (&arguments.run.limits, Arc::<AtomicBool>::default());
    let program = arguments.program.read(language, limits)?;
    let options = arguments.script.apply(arguments.run.options(choice)?, limits)?.interrupt(Arc::clone(&stop_flag));
    let input = arguments.input.as_deref().map(|path| limits.open(path)).transpose()?;
    // A syntax error reads better in the ordinary terminal.
    let stepper = Stepper::new(&program, &options.input(input.as_ref().map_or("", Source::text)))?;
    let no_thread = |error: io::Error| Error::new(format!("cannot start a thread: {error}"));
    let (mut view, is_signalled) = (View::new(&arguments.program.name()), signal_flag(&stop_flag).map_err(no_thread)?);
    let ((orders, inbox), (outbox, news), flag) = (mpsc::channel(), mpsc::channel(), Arc::clone(&stop_flag));
    let runner =
        std::thread::Builder::new().spawn(move || runner::serve(stepper, &inbox, outbox, &flag)).map_err(no_thread)?;
    let failure = |error: io::Error| Error::new(format!("cannot use the terminal: {error}"));
    let shown = ratatui::try_init().map(Screen).and_then(|mut screen| {
        let controls = Controls { orders, stop_flag: &stop_flag };
        let mut is_stale = true;
        while !is_signalled.load(Relaxed) && !runner.is_finished() {
            is_stale |= news.try_iter().map(|news| view.hear(news)).count() > 0;
            if std::mem::take(&mut is_stale) {
                // A command's standard error may have been written over the picture.
                view.take_damage().then(|| screen.0.clear()).transpose()?;
                screen.0.draw(|frame| view.draw(frame))?;
            }
            if event::poll(Duration::from_millis(if view.is_busy() { 10 } else { 100 }))? {
                is_stale = true;
                if matches!(event::read()?, Event::Key(key) if key.kind != KeyEventKind::Release && !controls.press(key, &mut view)) {
                    return Ok(Status::Done);
                }
            }
        }
        Ok(Status::Interrupted)
    });
    // A command that is still running has to be killed.
    stop_flag.store(true, Relaxed);
    (0..30).take_while(|_| !runner.is_finished()).for_each(|_| std::thread::sleep(Duration::from_millis(10)));
    shown.map_err(failure)
}

/// Raised by the signals that would otherwise end the process with the terminal still taken over.
fn signal_flag(stop_flag: &Arc<AtomicBool>) -> io::Result<Arc<AtomicBool>> {
    #[cfg(unix)]
    super::interrupt::raise_on(signal_hook::consts::SIGQUIT, &interrupt_flag());
    let stop_flag = Arc::clone(stop_flag);
    // crossterm reads a terminal that has hung up for ever.
    end_despite_reading(move || {
        stop_flag.store(true, Relaxed);
        drop(ratatui::try_restore());
        std::thread::sleep(Duration::from_millis(100));
    })?;
    Ok(interrupt_flag())
}

struct Controls<'a> {
    orders: mpsc::Sender<Move>,
    stop_flag: &'a AtomicBool,
}

impl Controls<'_> {
    /// Returns false to quit.
    fn press(&self, key: KeyEvent, view: &mut View) -> bool {
        let is_control_c = key.code == KeyCode::Char('c') && key.modifiers.contains(KeyModifiers::CONTROL);
        let order = match (key.code, &mut view.prompt) {
            (code, prompt @ Some(_)) if is_control_c || code == KeyCode::Esc => return prompt.take().is_some(),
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
        if let Some(order) = order {
            view.waiting += usize::from(self.orders.send(order).is_ok());
        }
        true
    }
}
