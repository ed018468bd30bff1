//! The options of the Thuesday devices, and the files that they name.

use std::fs::File;
use std::path::PathBuf;

use burlap_engine::devices::{EventSource, Screen, Script};
use burlap_engine::guard::Guard;
use burlap_engine::source::Source;
use burlap_engine::stop::Stop;
use burlap_frontends::language::{Feature, Language};
use clap::Args;

use super::arguments::require;
use super::{Usage, files};

#[derive(Args)]
#[command(next_help_heading = "Modal's screen and events")]
pub struct ScriptArguments {
    /// Take events from a file, and open no window
    #[arg(long, value_name = "FILE")]
    events: Option<PathBuf>,
    /// Give N ticks without delay, after any --events, and open no window
    #[arg(long, value_name = "N")]
    frames: Option<u64>,
}

impl ScriptArguments {
    pub fn check(&self, language: Language) -> Result<(), Usage> {
        require(language, Feature::Screen, &[("--events", self.events.is_some()), ("--frames", self.frames.is_some())])
    }

    pub fn read(&self, guard: &Guard) -> Result<Option<Script>, Stop> {
        let file = self.events.as_deref().map(|path| Source::open(path, guard)).transpose()?;
        Ok(Script::new(file.as_ref(), self.frames)?)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Modal's screen and events")]
pub struct ScreenArguments {
    #[command(flatten)]
    script: ScriptArguments,
    /// Save the last picture, and open no window
    #[arg(long, value_name = "OUT.png")]
    screen: Option<PathBuf>,
    /// Write the events that the program gets to a file for --events
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,
    /// Open a window even with --screen or --json
    #[arg(long, conflicts_with_all = ["events", "frames"])]
    window: bool,
}

impl ScreenArguments {
    pub fn check(&self, language: Language) -> Result<(), Usage> {
        self.script.check(language)?;
        let options =
            [("--screen", self.screen.is_some()), ("--record", self.record.is_some()), ("--window", self.window)];
        require(language, Feature::Screen, &options)
    }

    /// Everything that can go wrong with the files, before the run starts. Also returns the file to record to.
    pub fn prepare(&self, program: &Source, json: bool, guard: &Guard) -> Result<(EventSource, Option<File>), Stop> {
        let events = match self.script.read(guard)? {
            Some(script) => EventSource::Script(script),
            None if !self.window && (json || self.screen.is_some()) => {
                EventSource::None("--screen and --json open no window without --window".to_owned())
            }
            None => EventSource::Window(format!("{} - burlap", program.name())),
        };
        self.screen.as_deref().map_or(Ok(()), files::check_writable)?;
        let create = |path: &PathBuf| File::create(path).map_err(|error| files::unwritable(path, &error));
        Ok((events, self.record.as_ref().map(create).transpose()?))
    }

    pub fn save(&self, screen: &Screen) -> Result<(), Stop> {
        let Some(path) = &self.screen else { return Ok(()) };
        files::write(path, |file| screen.write_png(file))
    }
}
