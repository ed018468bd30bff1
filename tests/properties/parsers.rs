//! No text makes a frontend panic, and every refusal has a place.

use burlap::{Format, Language, Options, Program, Source, Status};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::harness::{Case, usual};

const REC: &str = "REC-SPEC P\nSORTS\nN B\nCONS\nz : -> N\ns : N -> N\nt : -> B\nOPNS\nf : N N -> N\nVARS\nX Y : N\nRULES\n\
                   f(s(X), Y) -> f(X, f(Y, Y)) if X <> z and-if t = t\nf(X, X) -> X\nEVAL\nf(s(z), s(z))\nEND-SPEC";
const REC_PIECES: &str = r"([(),;:#%= \n\u{a0}\u{0}éXYzsftN]|->|<>| if |\nMETA\n|\nEND-META\n|\nEVAL\n){0,2}";

const PNML: &str = r#"<?xml version="1.0" encoding="Shift_JIS"?><!DOCTYPE pnml [<!ENTITY n "2"><!ENTITY m '&n;&n;'>]>
<pnml><net><page><place id="p"><initialMarking><text>&m;</text></initialMarking></place><transition id="t" name="é"/>
<referencePlace id="r" ref="p"/><arc source="r" target="t" type="inhibitor" weight="Default,&n;"/></page></net></pnml>"#;
const PNML_PIECES: &str = r#"([<>/&;"'=, \n\u{0}éprt09]|&m;|<page>|</page>|<!--|<!ENTITY |<!\[CDATA\[){0,2}"#;

fn survives(text: &str) {
    for language in Language::ALL {
        if *language == Language::Pnml { survives_as_net(text) } else { survives_as(*language, text) }
    }
}

/// A net has no run, so it is read for a twin.
fn survives_as_net(text: &str) {
    if let Err(fault) = Program::new(Language::Pnml, text).convert(Format::Pnml, &Options::new()) {
        let (excerpt, span) = fault.excerpt().expect("a syntax error has a place");
        assert!(excerpt.get(span).is_some());
    }
}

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

    /// Most texts end at REC's header, so this damages a program that is right.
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
