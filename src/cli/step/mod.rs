//! `burlap step`: keys in and pictures out on this thread, and the program on another, so that neither waits.

mod journal;
mod runner;
mod view;

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc;
use std::time::Duration;

use burlap_engine::guard::{Guard, Limits};
use burlap_engine::machine::Context;
use burlap_engine::source::Source;
use burlap_engine::stop::Stop;
use burlap_frontends::language::{Language, Settings};
use burlap_frontends::run::Status;
use clap::Args;
use ratatui::DefaultTerminal;
use ratatui::crossterm::event::{self, Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};

use self::runner::{Order, Stage};
use self::view::{Prompt, View};
use super::arguments::ProgramArguments;
use super::conduct::Conduct;
use super::screen::ScriptArguments;
use super::{Usage, messages};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    program: ProgramArguments,
    /// The file that the program reads as its standard input
    #[arg(long, value_name = "FILE")]
    input: Option<PathBuf>,
    #[command(flatten)]
    conduct: Conduct,
    #[command(flatten)]
    script: ScriptArguments,
}

pub fn main(arguments: &Arguments) -> Result<Status, Usage> {
    let language = arguments.program.language()?;
    arguments.script.check(language)?;
    let settings = arguments.conduct.settings(language)?;
    if !io::stdout().is_terminal() {
        return Err(Usage("the stepper needs a terminal; `burlap run --trace` prints every step".to_owned()));
    }
    Ok(step(arguments, language, settings).unwrap_or_else(|stop| messages::conclude(&stop)))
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

fn step(arguments: &Arguments, language: Language, settings: Settings) -> Result<Status, Stop> {
    let limits = Limits { whole_process: false, ..arguments.conduct.limits.limits() };
    let guard = Guard::new(limits);
    let source = arguments.program.read(&guard)?;
    let settings = Settings { optimization: arguments.conduct.optimizer.read(&guard)?, ..settings };
    // A syntax error reads better in the ordinary terminal.
    language.load(&source, &settings, &Context::new(Arc::clone(&guard)))?;
    let input = arguments.input.as_deref().map(|path| Source::open(path, &guard)).transpose()?;
    let mut view = View::new(source.name());
    let (is_signalled, stop_flag) = (signal_flag(), Arc::clone(&guard.limits().interrupt));
    let stage = Stage {
        language,
        source,
        settings,
        script: arguments.script.read(&guard)?,
        input: input.map(|input| input.text().to_owned()).unwrap_or_default(),
        permissions: arguments.conduct.permissions.permissions(),
        guard,
    };
    let ((orders, inbox), (outbox, news)) = (mpsc::channel(), mpsc::channel());
    let runner = std::thread::spawn(move || stage.serve(inbox, &outbox));
    let failure = |error: io::Error| Stop::fault(format!("cannot use the terminal: {error}"));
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
fn signal_flag() -> Arc<AtomicBool> {
    let flag = Arc::default();
    for signal in signal_hook::consts::TERM_SIGNALS {
        drop(signal_hook::flag::register(*signal, Arc::clone(&flag)));
    }
    flag
}

struct Controls<'a> {
    orders: mpsc::Sender<Order>,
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
            (KeyCode::Right | KeyCode::Char(' ' | 'l') | KeyCode::Enter, None) => Some(Order::By(1)),
            (KeyCode::Left | KeyCode::Char('h') | KeyCode::Backspace, None) => Some(Order::By(-1)),
            (KeyCode::PageDown, None) => Some(Order::By(100)),
            (KeyCode::PageUp, None) => Some(Order::By(-100)),
            (KeyCode::Home | KeyCode::Char('s'), None) => Some(Order::To(Some(0u8.into()))),
            (KeyCode::End | KeyCode::Char('e'), None) => Some(Order::To(None)),
            (KeyCode::Char('n'), None) => Some(Order::Rule(view.sought.clone())),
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
