//! The explorer against a plain search, which keeps whole states in a hash set and makes the reference engine's moves.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::hash::Hash;
use std::ops::ControlFlow;

use burlap::Language;
use burlap::{Choice, Exploration, Limit, Link, Options, Program, Search, Status};
use burlap_engine::base::Source;
use burlap_engine::base::{Guard, Limits};
use burlap_engine::devices::Transcript;
use burlap_engine::explore::Shown;
use burlap_engine::machine::{Context, Strategy};
use burlap_engine::multiset::reference::try_instruction;
use burlap_engine::multiset::{Control, Next};
use burlap_engine::rewrite::reference::{Inside, built_in, change_rules, leftmost, matching, rewrite, visit_positions};
use burlap_engine::rewrite::{Rule, Step};
use burlap_engine::store::{Bag, Term, text_of};
use burlap_frontends::rejoice;
use fastrand::Rng;

use crate::harness::{Case, Coverage, plain_fast, seeds, with_strategy};
use crate::modal_programs;
use crate::rejoice_programs;

const MOST_STATES: usize = 150;

/// States by number, each with its depth and its weighted moves.
struct Plain(Vec<(Shown, u64, Moves)>);

type Moves = Vec<(usize, f64)>;

impl Plain {
    /// None if the space is too large, or a move fails.
    fn search<S: Clone + Eq + Hash>(
        start: S,
        moves: impl Fn(&S) -> Option<Vec<(S, f64)>>,
        show: impl Fn(&S) -> Shown,
    ) -> Option<Self> {
        let (mut numbers, mut queue) = (HashMap::from([(start.clone(), 0)]), VecDeque::from([(start, 0)]));
        let mut states = Vec::new();
        while let Some((state, depth)) = queue.pop_front() {
            let number = |(next, weight): (S, f64)| {
                let fresh = numbers.len();
                let number = *numbers.entry(next.clone()).or_insert(fresh);
                queue.extend((number == fresh).then_some((next, depth + 1)));
                (number, weight)
            };
            let shown = Some(show(&state)).filter(|shown| shown.text.len() < 1400)?;
            states.push((shown, depth, moves(&state)?.into_iter().map(number).collect()));
            (numbers.len() <= MOST_STATES).then_some(())?;
        }
        Some(Self(states))
    }

    fn assert_is_shortest_path(&self, path: &[Shown]) {
        let mut states = vec![0];
        assert_eq!(path[0], self.0[0].0);
        for link in &path[1..] {
            states = states.iter().flat_map(|state| &self.0[*state].2).map(|(next, _)| *next).collect();
            states.retain(|state| self.0[*state].0 == *link);
            states.sort_unstable();
            states.dedup();
        }
        assert!(states.iter().any(|state| self.0[*state].1 + 1 == path.len() as u64), "{path:?}");
    }

    /// The chance of being in each state after very many moves, by squaring the matrix.
    fn limit(&self) -> Vec<f64> {
        let size = self.0.len();
        let mut matrix = vec![vec![0.0; size]; size];
        for (state, (_, _, moves)) in self.0.iter().enumerate() {
            matrix[state][state] = f64::from(moves.is_empty());
            moves.iter().for_each(|(next, weight)| matrix[state][*next] += weight);
        }
        for _ in 0..60 {
            for row in &mut matrix {
                let total: f64 = row.iter().sum();
                row.iter_mut().for_each(|chance| *chance /= total);
            }
            let times =
                |row: &Vec<f64>| (0..size).map(|to| (0..size).map(|via| row[via] * matrix[via][to]).sum()).collect();
            matrix = matrix.iter().map(times).collect();
        }
        matrix.swap_remove(0)
    }

    fn has_cycle(&self) -> bool {
        let mut ends = vec![false; self.0.len()];
        for _ in 0..self.0.len() {
            ends = self.0.iter().map(|(_, _, moves)| moves.iter().all(|(next, _)| ends[*next])).collect();
        }
        !ends[0]
    }
}

fn limits() -> Limits {
    Limits { steps: Some(400u32.into()), digits: 30, memory: 64 << 20, ..Limits::default() }
}

fn plain_modal(text: &str, free: bool) -> Option<Plain> {
    type State = (Vec<Term>, Vec<Rule>, String);
    let context = &Context::new(Guard::new(limits()));
    // With `only_setup`, just the leftmost step, unless it is a rule's.
    let moves = |(terms, rules, output): &State, only_setup: bool| {
        let rules = (0..).zip(rules.iter().cloned()).collect();
        let mut redexes = Vec::new();
        if only_setup {
            redexes.extend(
                leftmost(terms, &rules, context).ok()?.filter(|(_, redex)| !matches!(redex.step, Step::Rule(..))),
            );
        } else {
            let visit = |position: &Vec<_>| {
                let (sequence, index): (&[Term], usize) = position[position.len() - 1];
                if let Some(redex) = built_in(&sequence[index..], &rules, context)? {
                    redexes.push((position.clone(), redex));
                    return Ok(ControlFlow::Break(()));
                }
                let found = matching(&sequence[index..], &rules, context).take(if free { usize::MAX } else { 1 });
                redexes.extend(found.map(|redex| (position.clone(), redex.unwrap())));
                Ok(ControlFlow::Continue(Inside::Enter))
            };
            visit_positions(terms, context, visit).ok()?;
        }
        let take = |(position, redex): &(_, _)| {
            let (mut transcript, mut rules) = (Transcript::new(None, &context.guard), rules.clone());
            let terms = rewrite(position, redex, context, &mut transcript).ok()?;
            change_rules(&redex.step, &mut rules, &mut 1000);
            Some(((terms, rules.into_values().collect(), output.clone() + &transcript.output), 1.0))
        };
        redexes.iter().map(take).collect::<Option<Vec<(State, f64)>>>()
    };
    let mut start = (context.store.read(&Source::new("", text), &context.guard).ok()?, Vec::new(), String::new());
    for steps in 0.. {
        let Some((next, _)) = moves(&start, true).filter(|_| steps < 100)?.pop() else { break };
        start = next;
    }
    Plain::search(
        start,
        |state| moves(state, false),
        |(terms, _, output)| Shown { text: text_of(terms, 1500), output: output.clone() },
    )
}

/// Compared by its debug text, so the written order of calls, which the explorer forgets, is kept.
#[derive(Clone, Debug)]
struct Place(Bag, Control, String);

impl PartialEq for Place {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0 && format!("{:?}{}", self.1.stack, self.2) == format!("{:?}{}", other.1.stack, other.2)
    }
}

impl Eq for Place {}

impl Hash for Place {
    fn hash<H: std::hash::Hasher>(&self, hasher: &mut H) {
        self.0.hash(hasher);
    }
}

fn plain_rejoice(text: &str, free: bool) -> Option<Plain> {
    let guard = &Guard::new(limits());
    let program = &rejoice::compile(&Source::new("", text), &Context::new(guard.clone())).ok()?;
    let step = |place: &mut Place, address: usize| {
        let mut transcript = Transcript::new(None, guard);
        let sequel =
            try_instruction(program.code[address].as_ref()?, &mut place.0, program, guard, &mut transcript).ok()?;
        place.2 += &transcript.output;
        Some(sequel)
    };
    let stretch = |mut place: Place| {
        for _ in 0..300 {
            let Next::Try(address) = place.1.settle(program) else { return Some(place) };
            let sequel = step(&mut place, address)?;
            place.1.proceed(sequel.unwrap_or_default(), program);
        }
        None
    };
    let show = |place: &Place| Shown { text: program.bag_text(&place.0, 500), output: place.2.clone() };
    let mut start = Place(Bag::default(), Control::default(), String::new());
    if free {
        let addresses = |moves: bool| {
            (0..program.end())
                .filter(move |address| program.code[*address].as_ref().unwrap().denominator.is_empty() != moves)
        };
        addresses(false).try_for_each(|address| step(&mut start, address).map(drop))?;
        let fire = |place: &Place, address| {
            let mut next = place.clone();
            step(&mut next, address).map(|applied| applied.map(|_| (next, 1.0)))
        };
        return Plain::search(
            start,
            |place| {
                addresses(true)
                    .filter_map(|address| fire(place, address).map_or(Some(None), |next| next.map(Some)))
                    .collect()
            },
            show,
        );
    }
    let choices = |place: &Place| {
        let mut control = place.1.clone();
        let Next::Choose(options) = control.settle(program) else { return Some(Vec::new()) };
        let take = |(option, (_, copies)): (usize, &(_, burlap_engine::UBig))| {
            let mut next = place.clone();
            next.1.choose(option, false, program);
            Some((stretch(next)?, copies.to_f64().value()))
        };
        options.iter().enumerate().map(take).collect()
    };
    Plain::search(stretch(start)?, choices, show)
}

/// All that a search reports, but for the time and the memory.
fn reported(found: &Exploration) -> String {
    let counts = (found.states(), found.transitions(), found.depth(), found.stored_bytes(), found.samples());
    let paths =
        (found.outcomes().collect::<Vec<_>>(), found.fork_depth(), found.witness_links(), found.failure_links());
    format!(
        "{:?}",
        (found.error(), found.is_complete(), counts, paths, found.can_run_for_ever(), found.endless_probability())
    )
}

fn explore(language: Language, text: &str, search: &Search) -> Exploration {
    let options = Options::new().max_steps(400).max_digits(limits().digits).max_memory(limits().memory);
    let [one, several] = [1, 3].map(|threads| {
        let strategy = Strategy { accelerate: true, threads, ..plain_fast() };
        Program::new(language, text).explore(&with_strategy(&options, &strategy), search)
    });
    assert_eq!(reported(&one), reported(&several), "{text}");
    one
}

fn shown(text: &str, output: &str) -> Shown {
    Shown { text: text.to_owned(), output: output.to_owned() }
}

fn states(links: &[Link]) -> Vec<Shown> {
    links.iter().map(|link| shown(link.state(), link.output())).collect()
}

/// The text of a state with its lambdas blanked out, since no pattern can match inside one.
fn without_lambdas(state: &str) -> String {
    let mut open_in_lambda = 0;
    let mut visible = String::new();
    for character in state.chars() {
        match character {
            '(' if open_in_lambda > 0 || visible.ends_with('?') => open_in_lambda += 1,
            ')' if open_in_lambda > 0 => open_in_lambda -= 1,
            _ if open_in_lambda > 0 => {}
            _ => visible.push(character),
        }
    }
    visible
}

/// `goal` is a word to find.
fn check(
    language: Language,
    text: &str,
    free: bool,
    plain: &Plain,
    goal: &str,
    random: &mut Rng,
    coverage: &mut Coverage,
) {
    let search = if free { Search::new().free() } else { Search::new() };
    let found = explore(language, text, &search.clone().analyze());
    assert!(found.is_complete() && found.error().is_none(), "{text}\n{:?}", found.error());
    if free || language.name() == "modal" {
        let transitions: usize = plain.0.iter().map(|state| state.2.len()).sum();
        assert_eq!((found.states(), found.transitions()), (plain.0.len() as u64, transitions as u64), "{text}");
    }
    let chances = (plain.0.len() <= 30).then(|| plain.limit());
    let mut outcomes = BTreeMap::new();
    for (state, (shown, depth, _)) in plain.0.iter().enumerate().filter(|(_, state)| state.2.is_empty()) {
        outcomes.entry(shown).or_insert((*depth, 0.0)).1 += chances.as_ref().map_or(0.0, |chances| chances[state]);
    }
    assert_eq!(found.outcomes().len(), outcomes.len(), "{text}");
    for (outcome, (state, (depth, chance))) in found.outcomes().zip(&outcomes) {
        assert_eq!((&shown(outcome.result(), outcome.output()), outcome.depth()), (*state, *depth), "{text}");
        assert!(
            chances.is_none() || (outcome.probability().unwrap() - chance).abs() < 1e-9,
            "{text}\n{outcome:?} {chance}"
        );
        outcome.links().iter().for_each(|path| plain.assert_is_shortest_path(&states(path)));
    }
    let can_run_for_ever = found.can_run_for_ever().unwrap();
    assert_eq!(can_run_for_ever, plain.has_cycle(), "{text}");
    let total: f64 = found.outcomes().filter_map(|outcome| outcome.probability()).sum();
    assert!((total + found.endless_probability().unwrap() - 1.0).abs() < 1e-9, "{text}");
    coverage.note("several_outcomes", outcomes.len() > 1);
    coverage.note("cycle_with_a_way_out", can_run_for_ever && !outcomes.is_empty());

    let holds_goal = |shown: &Shown| without_lambdas(&shown.text).split([' ', '(', ')', '^']).any(|word| word == goal);
    let sought = explore(language, text, &search.clone().find(goal));
    let nearest = plain.0.iter().find(|state| holds_goal(&state.0)).map(|state| state.1 as usize + 1);
    if let Some(witness) = sought.witness_links().as_deref().map(states) {
        assert!(
            holds_goal(&witness[witness.len() - 1]) && nearest.is_none_or(|nearest| witness.len() <= nearest),
            "{text}"
        );
        // Between two choices Rejoice passes through states that the plain search does not keep.
        let kept = witness.len() - usize::from(!free && language.name() == "rejoice");
        (kept > 0).then(|| plain.assert_is_shortest_path(&witness[..kept]));
        coverage.note("witness", witness.len() > 1);
    } else {
        assert!(nearest.is_none(), "{text}");
    }

    let most = random.u64(1..=found.states());
    let cut = explore(language, text, &search.clone().max_states(most.try_into().unwrap()));
    let limit = (most < found.states()).then_some(Some(Limit::States(most)));
    assert_eq!((cut.states(), cut.error().map(|error| error.limit())), (most, limit), "{text}");
    let depth = random.u64(..=found.depth());
    let cut = explore(language, text, &search.clone().max_depth(depth));
    assert_eq!(cut.is_complete(), depth == found.depth(), "{text}");
    let near = outcomes.iter().filter(|outcome| outcome.1.0 <= depth).map(|outcome| (*outcome.0).clone());
    assert!(cut.outcomes().map(|outcome| shown(outcome.result(), outcome.output())).eq(near));

    let sampled = explore(language, text, &search.samples(5, random.u64(..)));
    assert!(
        sampled.outcomes().all(|outcome| outcomes.contains_key(&shown(outcome.result(), outcome.output()))),
        "{text}"
    );
    if !free || language.name() == "modal" {
        let mut case = Case::new(language, text.to_owned(), 2000);
        case = case.with(|options| options.choice(Choice::Random(random.u64(..))));
        let (seen, _) = case.run(&plain_fast());
        let ran = Shown { text: seen.result.unwrap(), output: seen.output };
        assert!(seen.status != Status::Done || outcomes.contains_key(&ran), "{text}\n{ran:?}");
    }
}

#[test]
fn modal_agrees_with_a_plain_search() {
    let mut coverage = Coverage::default();
    for seed in seeds(350) {
        let random = &mut Rng::with_seed(seed);
        let text = [modal_programs::any, modal_programs::any, modal_programs::equalities][random.usize(..3)](random);
        // Some get words that make their lists into pieces, and some print whole blocks.
        let text = match random.u8(..8) {
            0 => text.replace(" (a ", &format!(" ({} a ", "(()) ".repeat(30))),
            1 => format!("<> (say ?:) ?: {text} say {0} say {0}!", "word".repeat(50)),
            _ => text,
        };
        let free = random.bool();
        let Some(plain) = plain_modal(&text, free) else { continue };
        let is_late = |word: &&str| !plain.0[0].0.text.contains(*word) && word.chars().all(char::is_alphabetic);
        let late = plain.0.iter().rev().find_map(|state| state.0.text.split([' ', '(', ')']).find(is_late));
        check(Language::Modal, &text, free, &plain, late.unwrap_or("c"), random, &mut coverage);
    }
    coverage.assert_reached(&["several_outcomes", "cycle_with_a_way_out", "witness"], 3);
}

#[test]
fn rejoice_agrees_with_a_plain_search() {
    for (free, generate) in
        [(false, rejoice_programs::choices as fn(&mut Rng) -> String), (true, rejoice_programs::net)]
    {
        let mut coverage = Coverage::default();
        for seed in seeds(400) {
            let random = &mut Rng::with_seed(seed);
            let text = generate(random);
            plain_rejoice(&text, free)
                .inspect(|plain| check(Language::Rejoice, &text, free, plain, "d", random, &mut coverage));
        }
        coverage.assert_reached(&["several_outcomes", "cycle_with_a_way_out", "witness"], 8);
    }
}
