//! Follows the README and the tutorial as a reader would, so that neither shows a command or an output that is wrong.
//!
//! The tests save the files that a page shows in a scratch folder, and run the page's commands there. They read a page so:
//!
//! | In the page | Meaning |
//! |---|---|
//! | A `console` block | A line that starts with `$ ` is a command. The lines after it are all that it must print |
//! | An `sh` block | Each line is a command that must succeed. Its output is not shown |
//! | Any other block | A file. The text before the block must end with its name, as in "Save this as `a.modal`:" |
//! | `cargo ...` within the text | A command too |
//!
//! [`Check::of`] says how each command is checked, and fails on a command that it does not know.

use regex_lite::Regex;

use crate::harness::{Folder, project};
use crate::terminal::Tmux;

const PAGES: [&str; 2] = ["README.md", "docs/tutorial.md"];

/// What a page asks its reader to save and to type.
#[derive(Default)]
struct Page {
    files: Vec<ShownFile>,
    commands: Vec<ShownCommand>,
}

struct ShownFile {
    name: String,
    text: String,
}

struct ShownCommand {
    /// The command as it is typed, without a prompt or a comment.
    line: String,
    /// What the page says that the command prints, or None if the page does not say.
    output: Option<String>,
}

/// How a command is checked. `arguments` are burlap's, quoted as for a shell.
enum Check<'a> {
    /// burlap runs in every `cargo test`.
    Quick { arguments: &'a str },
    /// burlap takes seconds or runs other tools, so only an ignored test runs it.
    Slow { arguments: &'a str },
    /// burlap's stepper runs in a terminal, which only an ignored test has.
    Stepper { arguments: &'a str },
    /// The command would build the project again, so it is not run. Each file must hold the text that makes it work.
    Cargo { needs: &'static [FileHolds] },
}

struct FileHolds {
    path: &'static str,
    text: &'static str,
}

impl<'a> Check<'a> {
    fn of(line: &'a str) -> Self {
        if let Some(arguments) = line.strip_prefix("burlap ").or(line.strip_prefix("cargo run --release -- ")) {
            return match arguments.split(' ').next() {
                Some("bench" | "batch") => Self::Slow { arguments },
                Some("step") => Self::Stepper { arguments },
                _ => Self::Quick { arguments },
            };
        }
        let needs: &[FileHolds] = match line {
            "cargo test --workspace" => &[FileHolds { path: ".ci/run", text: "\ncargo test --workspace --locked" }],
            // The binary needs the feature `cli`, and `--locked` needs the lock file.
            "cargo install --locked --path ." => &[
                FileHolds { path: "Cargo.toml", text: "[[bin]]\nname = \"burlap\"" },
                FileHolds { path: "Cargo.toml", text: "\ndefault = [\"cli\"" },
                FileHolds { path: "Cargo.lock", text: "name = \"burlap\"" },
            ],
            // The binary has the library's name, so its page would take the place of the library's.
            "cargo doc --open" => &[FileHolds { path: "Cargo.toml", text: "\ndoc = false" }],
            _ => panic!("this test does not know how to run `{line}`"),
        };
        Self::Cargo { needs }
    }
}

impl Page {
    fn read(path: &str) -> Self {
        Self::parse(&std::fs::read_to_string(project(path)).unwrap())
    }

    fn parse(markdown: &str) -> Self {
        let inline_command = Regex::new("`(cargo [^`]+)`").unwrap();
        let mut page = Self::default();
        // Splitting at the fences gives prose and code blocks in turn.
        let parts: Vec<&str> = markdown.split("```").collect();
        for prose_and_block in parts.chunks(2) {
            let prose = prose_and_block[0];
            for found in inline_command.captures_iter(prose) {
                page.commands.push(ShownCommand { line: found[1].to_owned(), output: None });
            }
            let Some(block) = prose_and_block.get(1) else { break };
            match block.split_once('\n').unwrap() {
                ("console", session) => page.add_session(session),
                ("sh", script) => page.add_script(script),
                (_, text) => page.add_file(prose, text),
            }
        }
        page
    }

    fn add_session(&mut self, session: &str) {
        assert!(session.starts_with("$ "), "a console block must start with a command:\n{session}");
        for command_and_output in format!("\n{session}").split("\n$ ").skip(1) {
            let (line, output) = command_and_output.split_once('\n').unwrap_or((command_and_output, ""));
            self.commands.push(ShownCommand { line: line.to_owned(), output: Some(output.to_owned()) });
        }
    }

    fn add_script(&mut self, script: &str) {
        for line in script.lines() {
            let command = line.split_once("  # ").map_or(line, |(command, _comment)| command);
            self.commands.push(ShownCommand { line: command.trim().to_owned(), output: None });
        }
    }

    /// Adds a file, whose name is at the end of the prose that comes before it.
    fn add_file(&mut self, prose: &str, text: &str) {
        let Some(found) = Regex::new(r"`([\w.]+)`:\s*$").unwrap().captures(prose) else {
            panic!("this block is neither commands nor a file with a name:\n{text}");
        };
        self.files.push(ShownFile { name: found[1].to_owned(), text: text.to_owned() });
    }

    /// Makes a scratch folder with the page's files, and links to the folders of the project that commands name.
    fn folder(&self) -> Folder {
        let mut folder = Folder::new();
        for name in ["corpus", "benches"] {
            std::os::unix::fs::symlink(project(name), folder.path(name)).unwrap();
        }
        for file in &self.files {
            folder = folder.and(&file.name, &file.text);
        }
        folder
    }
}

/// Runs burlap, and compares its exit code and what it prints on both streams with what the page shows.
fn run_and_compare(folder: &Folder, arguments: &str, shown: Option<&str>) {
    let ran = folder.run_shell(&format!("\"$0\" {arguments} 2>&1"));
    let shows_a_limit = shown.is_some_and(|shown| shown.contains("\nlimit: "));
    let code = if shows_a_limit { 3 } else { 0 };
    assert_eq!(ran.code, Some(code), "burlap {arguments}\n{}{}", ran.output, ran.errors);
    if let Some(shown) = shown {
        assert_eq!(without_measurements(&ran.output), without_measurements(shown), "burlap {arguments}");
    }
}

/// Returns the lines of an output, with `*` for each time, ratio and amount of memory in a report of `bench`.
///
/// The widths of the report's columns and its note on a wide spread depend on the times, so they are taken out too.
fn without_measurements(output: &str) -> Vec<String> {
    let measurement = Regex::new(r"[\d.]+ (ms|s|MiB|GiB)\b").unwrap();
    let ratio = Regex::new(r"(\* \| |ratios is )\d+(\.\d+)?").unwrap();
    let padding = Regex::new("( ) +|(-)-+").unwrap();
    let mut lines = Vec::new();
    for line in output.lines().filter(|line| !line.starts_with("- The spread is over")) {
        if line.starts_with(['|', '-']) {
            let line = padding.replace_all(line, "$1$2");
            let line = measurement.replace_all(&line, "*");
            lines.push(ratio.replace_all(&line, "${1}*").into_owned());
        } else {
            lines.push(line.to_owned());
        }
    }
    lines
}

#[test]
fn the_quick_commands_print_what_the_pages_show() {
    for path in PAGES {
        let page = Page::read(path);
        assert!(page.commands.iter().any(|command| command.output.is_some()), "no example was found in {path}");
        let folder = page.folder();
        for command in &page.commands {
            if let Check::Quick { arguments } = Check::of(&command.line) {
                run_and_compare(&folder, arguments, command.output.as_deref());
            }
        }
    }
}

#[test]
fn the_project_supports_the_cargo_commands() {
    for command in PAGES.into_iter().flat_map(|path| Page::read(path).commands) {
        let Check::Cargo { needs } = Check::of(&command.line) else { continue };
        for FileHolds { path, text } in needs {
            let contents = std::fs::read_to_string(project(path)).unwrap();
            assert!(contents.contains(text), "`{}` needs {text:?} in {path}", command.line);
        }
    }
}

#[test]
#[ignore = "needs maude and awk, and takes some seconds"]
fn the_slow_commands_print_what_the_pages_show() {
    for page in PAGES.map(Page::read) {
        let folder = page.folder();
        for command in &page.commands {
            if let Check::Slow { arguments } = Check::of(&command.line) {
                run_and_compare(&folder, arguments, command.output.as_deref());
            }
        }
    }
}

#[test]
#[ignore = "needs tmux"]
fn the_stepper_takes_the_keys_that_the_pages_name() {
    for page in PAGES.map(Page::read) {
        for command in &page.commands {
            if let Check::Stepper { arguments } = Check::of(&command.line) {
                let tmux = Tmux::start(page.folder(), arguments);
                tmux.press(&[], &["step 0 "]).press(&["Right"], &["step 1 "]).press(&["Left"], &["step 0 "]);
                tmux.assert_restored(&["q"], 0);
            }
        }
    }
}

#[test]
#[should_panic(expected = "does not know how to run `make all`")]
fn an_unknown_command_fails() {
    let page = Page::parse("Type:\n\n```sh\nmake all  # build\n```\n");
    Check::of(&page.commands[0].line);
}

#[test]
fn only_measurements_may_differ_from_the_page() {
    let shown = without_measurements("| size 20 | awk |  9.5 ms | 8 ms – 12 ms | 1.00 | 19.0 MiB |");
    assert_eq!(shown, without_measurements("| size 20 | awk | 1.25 s | 1.10 s – 2.00 s |  140 | 8.1 MiB |"));
    assert_ne!(shown, without_measurements("| size 21 | awk |  9.5 ms | 8 ms – 12 ms | 1.00 | 19.0 MiB |"));
    assert_ne!(without_measurements("11 states"), without_measurements("12 states"));
}
