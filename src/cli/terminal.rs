//! The standard streams as the actor's console, with a progress line where there is a terminal to show it.

use std::io::{self, IsTerminal, Write};
use std::sync::Arc;

use burlap_engine::UBig;
use burlap_engine::devices::{Console, Recorder};
use burlap_engine::guard::Guard;
use bytesize::ByteSize;
use indicatif::{HumanCount, ProgressBar, ProgressStyle};

/// One line on standard error that is rewritten in place. It shows nothing unless that is a terminal.
#[derive(Default)]
pub struct ProgressLine(Option<ProgressBar>);

impl ProgressLine {
    pub fn show(&mut self, message: String) {
        let bar = self.0.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{spinner} {wide_msg}").expect("the template is valid");
            ProgressBar::new_spinner().with_style(style)
        });
        bar.set_message(message);
        bar.tick();
    }

    pub fn clear(&mut self) {
        if let Some(bar) = self.0.take() {
            bar.finish_and_clear();
        }
    }
}

/// It shows nothing unless standard error is a terminal.
pub fn progress_bar(length: u64) -> ProgressBar {
    let style =
        ProgressStyle::with_template("{bar:30} {pos}/{len} {elapsed} {wide_msg}").expect("the template is valid");
    let bar = ProgressBar::new(length).with_style(style).with_finish(indicatif::ProgressFinish::AndClear);
    if !bar.is_hidden() {
        bar.enable_steady_tick(std::time::Duration::from_millis(500));
    }
    bar
}

pub struct Terminal {
    /// With `--json` the output is kept for the report.
    recorder: Option<Recorder>,
    progress: ProgressLine,
    /// The program's last line is unfinished, on the screen that messages go to.
    line_is_open: bool,
    shares_screen: bool,
    guard: Arc<Guard>,
}

impl Terminal {
    pub fn new(guard: &Arc<Guard>, record: bool) -> Self {
        Self {
            recorder: record.then(|| Recorder::new(guard)),
            progress: ProgressLine::default(),
            line_is_open: false,
            shares_screen: io::stdout().is_terminal() && io::stderr().is_terminal(),
            guard: Arc::clone(guard),
        }
    }

    /// Clears the progress line, and returns the output if it was kept.
    pub fn finish(&mut self) -> String {
        self.progress.clear();
        self.recorder.take().map(Recorder::into_output).unwrap_or_default()
    }

    pub fn left_line_open(&self) -> bool {
        self.line_is_open
    }
}

impl Console for Terminal {
    fn print(&mut self, text: &str) -> io::Result<()> {
        if let Some(recorder) = &mut self.recorder {
            return recorder.print(text);
        } else if self.shares_screen && !text.is_empty() {
            self.progress.clear();
            self.line_is_open = !text.ends_with('\n');
        }
        let mut output = io::stdout().lock();
        output.write_all(text.as_bytes())?;
        output.flush()
    }

    fn trace(&mut self, lines: &str) -> io::Result<()> {
        self.progress.clear();
        let lead = if std::mem::take(&mut self.line_is_open) { "\n" } else { "" };
        write!(io::stderr(), "{lead}{lines}")
    }

    fn progress(&mut self, steps: &UBig) {
        // Redrawing would wipe out an unfinished line.
        if self.line_is_open || !io::stderr().is_terminal() {
            return;
        }
        let steps = match u64::try_from(steps) {
            Ok(steps) => HumanCount(steps).to_string(),
            Err(_) => format!("over 10^{}", steps.ilog(&UBig::from(10u8))),
        };
        let (seconds, memory) = (self.guard.elapsed().as_secs_f64(), ByteSize(self.guard.used_memory()));
        self.progress.show(format!("{steps} steps, {seconds:.1} s, {memory}"));
    }

    fn warn(&mut self, message: &str) {
        drop(self.trace(&format!("warning: {message}\n")));
    }

    fn waiting(&mut self) {
        self.progress.clear();
    }
}
