//! No text makes a frontend panic, and every refusal has a place.

use burlap_engine::machine::Strategy;
use burlap_engine::source::Source;
use burlap_engine::stop::Stop;
use burlap_frontends::language;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::harness::Case;

fn survives(text: &str) {
    for &language in language::ALL {
        let (seen, _) = Case::new(language, text.to_owned(), 50).run(&Strategy::default());
        match (seen.result, seen.stop) {
            (None, Some(Stop::Fault(fault))) => {
                let place = fault.place.expect("a syntax error has a place");
                assert!(place.excerpt.get(place.span).is_some());
            }
            (result, stop) => assert!(result.is_some_and(|result| !result.contains('\n')), "{stop:?}"),
        }
    }
}

proptest! {
    #![proptest_config(Config { cases: 1500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn arbitrary_bytes(mark in 0..3usize, bytes in prop::collection::vec(any::<u8>(), 0..40)) {
        let marked = [[&b""[..], b"\xff\xfe", b"\xfe\xff"][mark], &bytes].concat();
        match Source::decode("bytes", &marked) {
            Ok(source) => survives(source.text()),
            Err(refusal) => assert!(refusal.message.contains("UTF-8") && refusal.place.is_some()),
        }
        survives(&String::from_utf8_lossy(&bytes));
    }

    #[test]
    fn arbitrary_punctuation(text in r#"([\[\]()/^@'":;.#?<>*~_`|!$\\ \n\u{a0}é0-2a-b]|<> |: | ; | ){0,24}"#) {
        survives(&text);
    }
}
