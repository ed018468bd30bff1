//! These tests drive the stepper and the REPL in a real terminal, which a private tmux server provides. They send keys,
//! read the screen, and check that the terminal's settings are restored at the end.

use std::process::Command;

use crate::harness::{Folder, eventually, project};

/// A tmux server of its own, which runs burlap and then says whether the terminal is as it was.
pub struct Tmux(Folder);

impl Tmux {
    pub fn start(folder: Folder, arguments: &str) -> Self {
        let script = format!(
            "before=$(stty -g)\nXDG_STATE_HOME=$PWD sh -c 'echo $$ > pid; exec \"$0\" {arguments}' \"$1\"\ncode=$?\n\
             [ \"$(stty -g)\" = \"$before\" ] && echo \"restored, code $code.\"\nsleep 600\n"
        );
        let tmux = Self(folder.and("script", format!("trap : INT\n{script}")));
        tmux.ask(&["new-session", "-d", "-x", "100", "-y", "30", "sh", "script", env!("CARGO_BIN_EXE_burlap")]);
        tmux
    }

    fn ask(&self, words: &[&str]) -> String {
        let mut command = Command::new("tmux");
        command
            .args(["-u", "-f", "/dev/null", "-S"])
            .arg(self.0.path("socket"))
            .args(words)
            .current_dir(self.0.path(""));
        String::from_utf8(command.env_remove("NO_COLOR").output().unwrap().stdout).unwrap()
    }

    /// Sends keys, and waits until the screen has all the texts.
    pub fn press(&self, keys: &[&str], texts: &[&str]) -> &Self {
        if !keys.is_empty() {
            self.ask(&[&["send-keys"], keys].concat());
        }
        eventually(&format!("{texts:?}"), || {
            let screen = self.ask(&["capture-pane", "-p"]);
            texts.iter().all(|text| screen.contains(text)).then_some(())
        });
        self
    }

    pub fn assert_restored(&self, keys: &[&str], code: u8) {
        self.press(keys, &[&format!("restored, code {code}.")]);
        assert_eq!(self.ask(&["display-message", "-p", "#{alternate_on} #{cursor_flag}"]), "0 1\n");
    }
}

impl Drop for Tmux {
    fn drop(&mut self) {
        if std::thread::panicking() {
            println!("{}", self.ask(&["capture-pane", "-p"]));
        }
        self.ask(&["kill-server"]);
    }
}

#[test]
#[ignore = "needs tmux"]
fn the_stepper_goes_forward_back_and_to_a_rule() {
    let program = "<> (swap ?x ?y) (?y ?x) <> (say ?:) ?: say hello (swap hen egg) say \\sworld swap a b";
    let tmux = Tmux::start(Folder::with("p.modal", program), "step p.modal");
    tmux.press(&[], &["step 0 ", "<> (swap ?x ?y) (?y ?x)"])
        .press(&["r", "swap", "Enter"], &["step 3 ", "?x = hen", "?y = egg", "│ hello "]);
    let coloured = tmux.ask(&["capture-pane", "-p", "-e"]);
    let colour_of =
        |word: &str| coloured.split(&format!("m{word}")).next().unwrap().rsplit('[').next().unwrap().to_owned();
    assert!(colour_of("hen") != colour_of("egg") && colour_of("hen").contains('3'), "{coloured}");
    tmux.press(&["n"], &["step 5 ", "?x = a", "hello world"]).press(&["Left"], &["step 4 ", "(egg hen) say"]);
    assert!(!tmux.ask(&["capture-pane", "-p"]).contains("hello world"));
    tmux.press(&["e"], &["step 6 ", "done", "(egg hen) b a"]).press(&["g", "2", "Enter"], &["step 2 ", "?: = hello"]);
    tmux.assert_restored(&["q"], 0);
}

#[test]
#[ignore = "needs tmux"]
fn the_stepper_shows_every_language() {
    for (name, program, rule, shown, last) in [
        ("p.rejoice", "egg^3 toast/bread cake/egg^2", "cake", "egg = 3, needs 2", "egg cake"),
        ("p.caternary", "6 7 SWAP MUL 0 DIV", "MUL", "7 6 │ MUL 0 DIV", "`DIV` divides by zero"),
        ("p.mogun", "6 7 ( >A B ) A . ", "( >A", "B = 7", "│ 6 "),
        ("p.nimic", "x (bash (echo x >> log))", "", "done", "done"),
        ("p.nimic", "((bash (echo once >> log; echo macro defined y)) z) w", "macro #p", "#t = y", "(y z) w"),
    ] {
        let tmux = Tmux::start(Folder::with(name, program), &format!("step --allow-shell {name}"));
        tmux.press(&[], &["step 0 "]).press(&["r", rule, "Enter"], &[shown]).press(&["e"], &["End", last]);
        tmux.press(&["g", "2", "Enter", "s"], &["step 0 "]).assert_restored(&["q"], 0);
        assert!(
            std::fs::read_to_string(tmux.0.path("log")).is_ok_and(|log| log == "once\n") == program.contains("once")
        );
    }
}

#[test]
#[ignore = "needs tmux"]
fn the_stepper_can_be_stopped_and_restores_the_terminal_on_every_exit() {
    let start = || Tmux::start(Folder::with("p.modal", "<> a b <> b a a"), "step p.modal");
    let tmux = start();
    tmux.press(&[], &["step 0 "]).press(&["e"], &["running"]).press(&["C-c"], &["stopped"]);
    tmux.press(&["g", "7", "Enter"], &["step 7 ", "01 (b) (a)"]).assert_restored(&["C-c"], 0);
    start().press(&[], &["step 0 "]).press(&["e"], &["running"]).assert_restored(&["q"], 0);
    let seeking = Tmux::start(Folder::with("p.mogun", ": f 1+ f ; 0 f"), "step p.mogun");
    seeking
        .press(&[], &["step 0 "])
        .press(&["r", "none", "Enter"], &["no rule of the program holds `none`"])
        .press(&["n"], &["running"])
        .press(&["Escape"], &["stopped"]);
    for signal in ["TERM", "INT", "QUIT", "HUP"] {
        let tmux = start();
        tmux.press(&[], &["step 0 "]);
        tmux.0.run_shell(&format!("kill -{signal} $(cat pid)"));
        tmux.assert_restored(&[], 130);
    }
    Tmux::start(Folder::with("p.modal", "(a"), "step p.modal").press(&[], &["never closed"]).assert_restored(&[], 1);
    Folder::with("p.modal", "").run("step p.modal").assert_fails(2, "needs a terminal");
}

#[test]
#[ignore = "needs tmux"]
fn a_million_items_are_shown_around_the_match() {
    let folder = || Folder::with("p.modal", format!("<> (go ?x) (?x go) {0} (go p q r) {0}", "a ".repeat(500_000)));
    let tmux = Tmux::start(folder(), "step p.modal");
    tmux.press(&[], &["step 0 "])
        .press(&["Right", "Right"], &["step 2 ", "(p go q r)", "?x = q"])
        .press(&["Left"], &["(go p q r)"]);
    tmux.assert_restored(&["q"], 0);
    let tmux = Tmux::start(folder(), "repl p.modal");
    tmux.press(&[], &["a …", "modal>"])
        .press(&["<> (a a) () <> ((p q r go)) b", "Enter"], &[".. b\n"])
        .assert_restored(&["C-d"], 0);
}

#[test]
#[ignore = "needs tmux"]
fn the_repl_edits_remembers_and_survives_ctrl_c() {
    let history = std::fs::read(project("tests/fixtures/mogun-v2.history")).unwrap();
    let tmux = Tmux::start(Folder::with("burlap/mogun.history", history), "repl --lang mogun");
    tmux.press(&[], &["mogun>"])
        .press(&["Up", "Enter"], &["dup * ;", ".."])
        .press(&["square", "Home", "3 ", "Enter"], &[".. 9"]);
    tmux.press(&["77 . 5 [ rec ] call", "Enter"], &["77\n"]).press(&["C-c"], &["nothing has changed\nmogun>"]);
    tmux.press(&["oops", "C-c"], &["oops\nmogun>"])
        .press(&["square", "Enter"], &[".. 81\nmogun>"])
        .press(&["Up", "Enter"], &[".. 6561\nmogun>"]);
    tmux.press(&["1", "Enter", "2", "Enter", "+", "Enter"], &[".. 6561 3\nmogun>"]);
    tmux.assert_restored(&["C-d"], 0);
    assert!(std::fs::read_to_string(tmux.0.path("burlap/mogun.history")).unwrap().contains("3 square\n"));
}

#[test]
#[ignore = "needs tmux"]
fn long_output_scrolls() {
    let tmux = Tmux::start(Folder::with("p.rejoice", "n^40 '[.line .#n .\\n]/n"), "step p.rejoice");
    tmux.press(&[], &["step 0 "]).press(&["e"], &["line0 ", "–40 of 40"]).press(&["Up"; 40], &["line39 ", "↑↓ 1–"]);
}

#[test]
#[ignore = "needs tmux"]
fn a_read_that_is_interrupted_takes_no_later_keys() {
    let tmux = Tmux::start(Folder::new(), "repl --lang modal");
    tmux.press(&[], &["modal>"])
        .press(&["<> (read ?~) ?~ <> (say ?:) ?: say ready\\n read x", "Enter"], &["\nready\n"]);
    tmux.press(&["C-c"], &["nothing has changed\nmodal>"]).press(&["one", "Enter"], &[".. one\nmodal>"]);
    tmux.press(&["two", "Enter"], &[".. one two\nmodal>"]).0.run_shell("kill -TERM $(cat pid)");
    tmux.assert_restored(&[], 130);
}

#[test]
#[ignore = "needs tmux"]
#[cfg(target_os = "linux")]
fn the_stepper_and_the_repl_end_with_their_terminal() {
    for (arguments, shown) in [("step p.modal", "step 0 "), ("repl p.modal", "modal>")] {
        let tmux = Tmux::start(Folder::with("p.modal", "<> a b a"), arguments);
        let status = format!("/proc/{}/stat", tmux.press(&[], &[shown]).0.read("pid").trim());
        tmux.ask(&["kill-server"]);
        eventually("its end", || {
            std::fs::read_to_string(&status).map_or(true, |status| status.contains(") Z ")).then_some(())
        });
    }
}
