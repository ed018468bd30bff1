//! Shows a run or a search while it goes on. [`Terminal`] is the [`Observer`] that the subcommands give to the library.
//!
//! It prints the program's output on standard output, and the trace, the notes and a progress line on standard error.
//! Where both go to one place, it keeps them from landing in the middle of each other's lines.

use std::io::{self, IsTerminal, Write};

use burlap::{Observer, Progress, SearchProgress};
use bytesize::ByteSize;
use indicatif::{HumanCount, ProgressBar, ProgressStyle};

use super::streams::Stream;

/// One line on standard error that is rewritten in place. It shows nothing unless standard error is a terminal, and
/// holds `None` while it is cleared.
#[derive(Default)]
struct ProgressLine(Option<ProgressBar>);

impl ProgressLine {
    fn show(&mut self, message: String) {
        let bar = self.0.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{spinner} {wide_msg}").expect("the template is valid");
            ProgressBar::new_spinner().with_style(style)
        });
        bar.set_message(message);
        bar.tick();
    }

    fn clear(&mut self) {
        if let Some(bar) = self.0.take() {
            bar.finish_and_clear();
        }
    }
}

/// Makes the progress bar of a batch or a benchmark. It shows nothing unless standard error is a terminal.
pub fn progress_bar() -> ProgressBar {
    let style =
        ProgressStyle::with_template("{bar:30} {pos}/{len} {elapsed} {wide_msg}").expect("the template is valid");
    let bar = ProgressBar::no_length().with_style(style).with_finish(indicatif::ProgressFinish::AndClear);
    if !bar.is_hidden() {
        // A thread keeps the elapsed time moving. indicatif's own ticker would panic if it got no thread.
        let weak = bar.downgrade();
        drop(std::thread::Builder::new().spawn(move || {
            while let Some(bar) = weak.upgrade() {
                bar.tick();
                // The bar is cleared when its last owner drops it, so this thread must not hold it while asleep.
                drop(bar);
                std::thread::sleep(std::time::Duration::from_millis(500));
            }
        }));
    }
    bar
}

/// Whether standard output and standard error go to one terminal, file or pipe.
fn streams_share_a_place() -> bool {
    #[cfg(unix)]
    {
        let place = |stream| rustix::fs::fstat(stream).map(|found| (found.st_dev, found.st_ino));
        let (output, errors) = (io::stdout(), io::stderr());
        if place(std::os::fd::AsFd::as_fd(&output)) == place(std::os::fd::AsFd::as_fd(&errors)) {
            return true;
        }
    }
    io::stdout().is_terminal() && io::stderr().is_terminal()
}

/// The observer that prints to the standard streams.
pub struct Terminal {
    /// Whether to print the program's output. With `--json` the output is only in the report.
    shows_output: bool,
    /// Whether a search makes random runs, so that its progress counts runs and not states.
    is_sampling: bool,
    progress: ProgressLine,
    /// True if the program's last line is unfinished, and in the place that messages go to.
    line_is_open: bool,
    /// Whether standard output and standard error go to one terminal, file or pipe.
    streams_share_a_place: bool,
}

impl Terminal {
    pub fn new(shows_output: bool) -> Self {
        Self {
            shows_output,
            is_sampling: false,
            progress: ProgressLine::default(),
            line_is_open: false,
            streams_share_a_place: streams_share_a_place(),
        }
    }

    /// Makes the observer of a search, which prints no output of the program.
    pub fn for_search(is_sampling: bool) -> Self {
        Self { is_sampling, ..Self::new(false) }
    }

    /// Clears the progress line.
    pub fn finish(&mut self) {
        self.progress.clear();
    }

    /// Whether the program's output has left a line unfinished in the place that messages go to.
    pub fn left_line_open(&self) -> bool {
        self.line_is_open
    }
}

impl Observer for Terminal {
    fn print(&mut self, text: &str) -> io::Result<()> {
        if !self.shows_output {
            return Ok(());
        } else if self.streams_share_a_place && !text.is_empty() {
            self.progress.clear();
            self.line_is_open = !text.ends_with('\n');
        }
        Stream::Output.write_all(text.as_bytes())
    }

    fn trace(&mut self, lines: &str) -> io::Result<()> {
        self.progress.clear();
        let lead = if std::mem::take(&mut self.line_is_open) { "\n" } else { "" };
        write!(Stream::Errors, "{lead}{lines}")
    }

    fn progress(&mut self, Progress { steps, elapsed, memory, .. }: &Progress) {
        // Redrawing would wipe out an unfinished line.
        if self.line_is_open || !io::stderr().is_terminal() {
            return;
        }
        let steps = match steps.to_u64() {
            Some(steps) => HumanCount(steps).to_string(),
            None => format!("over 10^{}", steps.to_string().len() - 1),
        };
        self.progress.show(format!("{steps} steps, {:.1} s, {}", elapsed.as_secs_f64(), ByteSize(*memory)));
    }

    fn search_progress(
        &mut self,
        &SearchProgress { depth, states, frontier, nodes, analyzed, elapsed, memory, .. }: &SearchProgress,
    ) {
        let rate = HumanCount((states as f64 / elapsed.as_secs_f64()) as u64);
        let states = HumanCount(states);
        let frontier = HumanCount(frontier);
        let memory = ByteSize(memory);
        let message = if let Some(nodes) = nodes {
            format!("counting, {} nodes, {} s, {memory}", HumanCount(nodes), elapsed.as_secs())
        } else if let Some(done) = analyzed {
            format!("analyzing, {} of {states} states, {} s, {memory}", HumanCount(done), elapsed.as_secs())
        } else if self.is_sampling {
            format!("{states} runs, {frontier} to go, {rate}/s, {memory}")
        } else {
            format!("depth {depth}, {states} states, frontier {frontier}, {rate}/s, {memory}")
        };
        self.progress.show(message);
    }

    fn note(&mut self, message: &str) {
        drop(self.trace(&format!("{message}\n")));
    }

    fn waiting(&mut self) {
        self.progress.clear();
    }
}
