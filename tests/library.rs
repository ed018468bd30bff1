//! The library as a user meets it, in every set of features.

use burlap::{Language, Move, Options, Program, Repl, Search, Source, Status, Stepper};

const RACE: &str = "<> (tea milk) chai <> (milk rice) pudding tea milk rice";

fn refusal(search: Search) -> String {
    Program::new(Language::Modal, RACE).explore(&Options::new(), &search).error().unwrap().to_string()
}

#[test]
fn machine_code_runs_only_with_its_feature() {
    let loops = [(Language::Modal, "<> a b <> b a a"), (Language::Rejoice, "a @Loop [b Loop]/a [a Loop]/b")];
    for (language, text) in loops {
        let options = Options::new().max_steps(3_000_000).accelerate(false).compile(true);
        let report = Program::new(language, text).run(&options);
        let compiled = report.counters().find(|(name, _)| *name == "compiled_steps").unwrap().1;
        assert_eq!(report.steps().to_u64(), Some(3_000_000));
        assert_eq!(compiled.to_u64() > Some(0), cfg!(feature = "jit"));
    }
}

#[test]
fn a_window_that_is_compiled_out_is_named() {
    let waits = Program::new(Language::Modal, "<> (on ?~) ?~ on Tic");
    assert_eq!(waits.run(&Options::new().frames(1)).result(), "(Tic 0)");
    if !cfg!(feature = "window") {
        assert!(waits.run(&Options::new().window()).error().unwrap().message().contains("feature `window`"));
    }
}

#[test]
fn a_cluster_that_is_compiled_out_is_named() {
    let hosts = Source::new("hosts", "127.0.0.1:1");
    assert_eq!(refusal(Search::new().cluster(hosts.clone(), 1)), "there is no --rank 1: hosts has the ranks 0 to 0");
    if !cfg!(feature = "cluster") {
        assert!(refusal(Search::new().cluster(hosts, 0)).contains("feature `cluster`"));
    }
}

#[test]
fn what_cannot_be_saved_or_shared_is_refused() {
    let shared = Search::new().cluster(Source::new("hosts", "127.0.0.1:1"), 0);
    assert_eq!(refusal(shared.analyze()), "a search over ranks cannot have an analysis");
    assert_eq!(refusal(Search::new().samples(1, 1).resume("saved")), "a search with checkpoints cannot have samples");
}

#[test]
fn random_runs_ignore_the_options_of_a_search() {
    let search = Search::new().analyze().samples(8, 1).draw();
    let found = Program::new(Language::Modal, RACE).explore(&Options::new(), &search);
    assert_eq!((found.status(), found.samples(), found.can_run_for_ever()), (Status::Done, Some((8, 0)), None));
    assert_eq!(refusal(search.first()), "--first cannot be used with --analyze");
}

#[test]
fn the_json_of_a_refused_search_has_the_fields_of_its_question() {
    let error = Program::new(Language::Modal, RACE).explore(&Options::new(), &Search::new().count()).error().unwrap();
    let json = |search| burlap::Exploration::refused(error.clone(), &search).to_json();
    assert!(json(Search::new().find("tea")).contains(r#""paths":[],"moves":[],"witness":null,"#));
    assert!(json(Search::new().samples(1, 7)).contains(r#""outcomes":[],"seed":7,"#));
}

#[test]
fn the_stepper_finds_a_rule_and_goes_back_past_what_it_remembers() {
    let program = Program::new(Language::Rejoice, "n^700 'half/n^2 '[left .x]/half^100");
    let mut stepper = Stepper::new(&program, &Options::new()).unwrap();
    assert_eq!(stepper.go(Move::Rule("left".to_owned())).steps().to_u64(), Some(352));
    let end = stepper.go(Move::End);
    assert_eq!((end.output(), end.ending()), ("xxx", Some("done")));
    let early = stepper.go(Move::To(2.into()));
    assert_eq!((early.output(), early.registers().next()), ("", Some(("n", "698, needs 2"))));
    for (text, notice) in
        [("lfet", "no rule of the program holds `lfet`"), ("lfet", "no later step"), ("n^700", "no later step")]
    {
        let stayed = stepper.go(Move::Rule(text.to_owned()));
        assert!(stayed.steps().to_u64() == Some(2) && stayed.notice().unwrap().starts_with(notice), "{stayed:?}");
    }
    assert_eq!(stepper.go(Move::By(1)).notice(), None);
    assert!(Stepper::new(&Program::new(Language::Modal, "("), &Options::new()).unwrap_err().is_unfinished());
}

#[test]
fn an_entry_that_fails_changes_nothing() {
    let mut repl = Repl::new(Language::Caternary, &Options::new());
    let mut enter = |text| repl.enter(&Source::new("entry", text), &mut ());
    assert_eq!(enter("1 2").result(), "1 2");
    assert_eq!(enter("DROP DROP DROP").status(), Status::Error);
    assert_eq!(enter("ADD").result(), "3");
}

#[test]
fn a_panic_is_an_error_of_its_run() {
    let options = Options::new().operator("SLIP", |_| panic!("a slip"));
    let report = Program::new(Language::Caternary, "1 SLIP").run(&options);
    assert_eq!(report.error().unwrap().message(), "a thread panicked: a slip");
}

#[test]
fn a_report_gives_its_limit_and_its_json() {
    let options = Options::new().choice(burlap::Choice::Random(7)).max_steps(2);
    let report = Program::new(Language::Rejoice, "a^3 b/a b/a b/a").run(&options);
    assert_eq!(report.error().unwrap().limit(), Some(burlap::Limit::Steps(2.into())));
    let json = report.to_json();
    let (fields, stats) = json.split_once(r#","stats":"#).unwrap();
    let error = "the limit of 2 steps was reached; raise it with --max-steps";
    assert_eq!(
        fields,
        format!(r#"{{"status":"limit","result":"a^2 b","output":"","steps":2,"error":"{error}","seed":7"#)
    );
    assert!(stats.starts_with(r#"{"seconds":"#) && stats.ends_with("}}"), "{stats}");
    let mut written = Vec::new();
    report.write_json(&mut written).unwrap();
    assert_eq!(written, json.as_bytes());
}
