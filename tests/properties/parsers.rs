//! No text makes a frontend panic, and every refusal has a place.

use burlap::{Language, Source, Status};
use burlap_engine::machine::Strategy;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::harness::Case;

fn survives(text: &str) {
    for &language in Language::ALL {
        let (seen, _) = Case::new(language, text.to_owned(), 50).run(&Strategy::default());
        match (seen.result, seen.error) {
            (None, Some(fault)) if fault.status() == Status::Error => {
                let (excerpt, span) = fault.excerpt().expect("a syntax error has a place");
                assert!(excerpt.get(span).is_some());
            }
            (result, error) => assert!(result.is_some_and(|result| !result.contains('\n')), "{error:?}"),
        }
    }
}

proptest! {
    #![proptest_config(Config { cases: 1500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn arbitrary_bytes(mark in 0..3usize, bytes in prop::collection::vec(any::<u8>(), 0..40)) {
        let marked = [[&b""[..], b"\xff\xfe", b"\xfe\xff"][mark], &bytes].concat();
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
}
