//! These tests feed malformed text to the reader of every language. No text may cause a panic, and each refusal must
//! point to a place in the text.
//!
//! proptest makes the texts from a fixed seed. They are arbitrary bytes, runs of the languages' punctuation, and valid
//! REC and PNML documents with a little damage.

use burlap::{Format, Language, Options, Program, Source, Status};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::harness::{Case, usual};

/// This valid REC program is the one that gets damaged.
const REC: &str = "REC-SPEC P\nSORTS\nN B\nCONS\nz : -> N\ns : N -> N\nt : -> B\nOPNS\nf : N N -> N\nVARS\nX Y : N\nRULES\n\
                   f(s(X), Y) -> f(X, f(Y, Y)) if X <> z and-if t = t\nf(X, X) -> X\nEVAL\nf(s(z), s(z))\nEND-SPEC";
/// This regular expression describes the text that is spliced into [`REC`].
const REC_PIECES: &str = r"([(),;:#%= \n\u{a0}\u{0}éXYzsftN]|->|<>| if |\nMETA\n|\nEND-META\n|\nEVAL\n){0,2}";

/// This PNML document is the one that gets damaged. It has entities, a declared encoding and a reference, to reach more
/// of the reader.
const PNML: &str = r#"<?xml version="1.0" encoding="Shift_JIS"?><!DOCTYPE pnml [<!ENTITY n "2"><!ENTITY m '&n;&n;'>]>
<pnml><net><page><place id="p"><initialMarking><text>&m;</text></initialMarking></place><transition id="t" name="é"/>
<referencePlace id="r" ref="p"/><arc source="r" target="t" type="inhibitor" weight="Default,&n;"/></page></net></pnml>"#;
/// This regular expression describes the text that is spliced into [`PNML`].
const PNML_PIECES: &str = r#"([<>/&;"'=, \n\u{0}éprt09]|&m;|<page>|</page>|<!--|<!ENTITY |<!\[CDATA\[){0,2}"#;

/// Asserts that the reader of each language accepts `text` or refuses it properly.
fn survives(text: &str) {
    for language in Language::ALL {
        if *language == Language::Pnml { survives_as_net(text) } else { survives_as(*language, text) }
    }
}

/// Asserts that `text` is read as PNML, or is refused with a place. A net cannot be run, so converting it is the way to
/// have it read.
fn survives_as_net(text: &str) {
    if let Err(fault) = Program::new(Language::Pnml, text).convert(Format::Pnml, &Options::new()) {
        let (excerpt, span) = fault.excerpt().expect("a syntax error has a place");
        assert!(excerpt.get(span).is_some());
    }
}

/// Runs `text` for a few steps, and asserts that it is refused with a place or has a result of one line.
fn survives_as(language: Language, text: &str) {
    let (seen, _) = Case::new(language, text.to_owned(), 50).run(&usual());
    match (seen.result, seen.error) {
        (None, Some(fault)) if fault.status() == Status::Error => {
            let (excerpt, span) = fault.excerpt().expect("a syntax error has a place");
            assert!(excerpt.get(span).is_some());
        }
        (result, error) => assert!(result.is_some_and(|result| !result.contains('\n')), "{error:?}"),
    }
}

proptest! {
    #![proptest_config(Config { cases: 1500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn arbitrary_bytes(mark in 0..4usize, bytes in prop::collection::vec(any::<u8>(), 0..40)) {
        let marked = [[&b""[..], b"\xff\xfe", b"\xfe\xff", b"<?xml encoding='EUC-JP'?>"][mark], &bytes].concat();
        match Source::read("bytes", &marked[..], u64::MAX) {
            Ok(source) => survives(source.text()),
            Err(refusal) => assert!(refusal.message().contains("UTF-8") && refusal.position().is_some()),
        }
        survives(&String::from_utf8_lossy(&bytes));
    }

    #[test]
    fn arbitrary_punctuation(text in r#"([\[\]()/^@'":;.#?<>*~_`|!$\\ \n\u{a0}é0-2a-b]|<> |: | ; | ){0,24}"#) {
        survives(&text);
    }

    /// Nearly every random text is refused at REC's header, so this test damages a valid program to get further.
    #[test]
    fn damaged_rec(damage in prop::collection::vec((0..REC.len(), 0..4usize, REC_PIECES), 1..3)) {
        let mut text = REC.to_owned();
        for (start, length, piece) in damage {
            text.replace_range(text.floor_char_boundary(start)..text.floor_char_boundary(start + length), &piece);
        }
        survives_as(Language::Rec, &text);
    }

    #[test]
    fn damaged_pnml(damage in prop::collection::vec((0..PNML.len(), 0..4usize, PNML_PIECES), 1..3)) {
        let mut text = PNML.to_owned();
        for (start, length, piece) in damage {
            text.replace_range(text.floor_char_boundary(start)..text.floor_char_boundary(start + length), &piece);
        }
        survives_as_net(&text);
    }
}
