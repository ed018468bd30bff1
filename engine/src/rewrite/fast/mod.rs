//! The fast engine for Modal. A step costs the same in a term of any size, and with any number of rules.
//!
//! The [`cursor`] reads items through the [`automaton`] until that has a verdict, and this module acts on it.

mod alone;
mod automaton;
mod cursor;
mod define;
mod fire;
mod heap;
mod index;
mod item;
mod matching;
mod memo;
mod native;
mod pattern;
mod plan;
mod render;
mod speculation;
mod template;
mod upkeep;
mod watch;
mod worker;
mod workspace;

use std::sync::Arc;
use std::sync::atomic::Ordering;

use dashu_int::UBig;
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use self::alone::{Alone, Tally};
use self::automaton::{Action, Nature, Shapes, State, Verdict};
use self::cursor::Cursor;
use self::define::Vocabulary;
use self::fire::Loaded;
use self::index::Index;
use self::memo::Memo;
use self::native::{Native, Warmth};
use self::speculation::Speculation;
use self::watch::Watches;
use self::workspace::Workspace;
use super::{Profile, Rewriter, Rule, Step};
use crate::devices::Devices;
use crate::guard::{Guard, Reservation};
use crate::machine::{Context, Counters, Machine, Pause, Strategy, steps_allowed};
use crate::stop::Stop;
use crate::store::Term;

/// Steps between two looks at the limits.
const SLICE: u64 = 4096;

pub struct Fast {
    workspace: Workspace,
    cursor: Cursor,
    /// The steps performed, and one for each of the `skips`.
    clock: u64,
    skips: u64,
    /// The steps that the memo and the workers stood in for.
    skipped: UBig,
    until: Option<UBig>,
    /// When the present slice ends.
    pause_at: u64,
    /// Whether anything needs to see each verdict. It keeps all such tests out of the main loop.
    attentive: bool,
    /// Whether to keep `last_step`.
    recording: bool,
    last_step: Option<Step>,
    /// By the automaton's slots.
    rules: Vec<Option<Box<Loaded>>>,
    loaded_bytes: usize,
    native: Option<Native>,
    warmth: Warmth,
    lambdas: IndexMap<Term, Loaded, FxBuildHasher>,
    /// The number of the next rule.
    defined: u64,
    vocabulary: Vocabulary,
    watches: Watches,
    /// The frames without parentheses, outermost first.
    alone: Vec<Alone>,
    /// Whether to try for a shortcut at the next verdict, with or without credit.
    is_expecting: bool,
    memo: Memo,
    speculation: Speculation,
    is_worker: bool,
    /// That of the whole run. A worker has another for its own share.
    run_guard: Arc<Guard>,
    /// Both only for a profile.
    definitions: Vec<Rule>,
    tally: Tally,
    strategy: Strategy,
    memory: Reservation,
    collections: u64,
    general_steps: u64,
    native_steps: u64,
    compilations: u64,
    restarts: u64,
    rechecks: u64,
}

/// What acting on a verdict came to.
enum Outcome {
    Moved,
    /// A rule or lambda erased this many items.
    Rewrote(usize),
    Paused(Pause),
}

impl Fast {
    pub fn new(terms: Vec<Term>, context: Context, strategy: &Strategy) -> Self {
        let mut machine = Self::under(Arc::new(Index::new()), context, strategy);
        let items: Vec<_> = terms.iter().map(|term| machine.workspace.import(term)).collect();
        machine.cursor = Cursor::new(&items);
        machine
    }

    /// With these rules and an empty term.
    fn under(index: Arc<Index>, context: Context, strategy: &Strategy) -> Self {
        Self {
            memory: Reservation::new(&context.guard),
            run_guard: Arc::clone(&context.guard),
            workspace: Workspace::new(index, context, strategy.threshold(upkeep::SMALLEST_HEAP, 8)),
            cursor: Cursor::new(&[]),
            skips: 0,
            skipped: UBig::ZERO,
            until: None,
            clock: 0,
            pause_at: 0,
            attentive: false,
            recording: false,
            last_step: None,
            rules: Vec::new(),
            loaded_bytes: 0,
            native: None,
            warmth: Warmth::default(),
            lambdas: IndexMap::default(),
            defined: 0,
            vocabulary: Vocabulary::default(),
            watches: Watches::default(),
            alone: Vec::new(),
            is_expecting: false,
            memo: Memo::new(strategy),
            speculation: Speculation::default(),
            is_worker: false,
            definitions: Vec::new(),
            tally: Tally::default(),
            strategy: strategy.clone(),
            collections: 0,
            general_steps: 0,
            native_steps: 0,
            compilations: 0,
            restarts: 0,
            rechecks: 0,
        }
    }

    fn performed_steps(&self) -> u64 {
        self.clock - self.skips
    }

    fn total_steps(&self) -> UBig {
        &self.skipped + self.performed_steps()
    }

    /// Runs until the slice ends, the heap fills or no step applies.
    fn run_slice(&mut self, devices: &mut dyn Devices) -> Result<Pause, Stop> {
        loop {
            let verdict = self.search();
            self.warmth.interpreted += 1;
            let outcome = if self.attentive { self.attend(verdict, devices) } else { self.act(verdict, devices) };
            if let Outcome::Paused(pause) = outcome? {
                return Ok(pause);
            }
        }
    }

    /// Reads on to the next verdict that is not a question.
    #[inline(always)]
    fn search(&mut self) -> Verdict {
        let state = match &mut self.native {
            Some(native) if !self.attentive => {
                let before = self.clock;
                let state = native.run(&mut self.cursor, &mut self.workspace, &mut self.clock, self.pause_at);
                self.native_steps += self.clock - before;
                state
            }
            _ => self.cursor.read(&self.workspace.automaton),
        };
        if state.is_final() {
            let verdict = self.workspace.automaton.verdict(state);
            if !matches!(verdict.action, Action::Compare { .. }) {
                return *verdict;
            }
        }
        self.search_slowly(state)
    }

    #[inline(never)]
    fn search_slowly(&mut self, mut state: State) -> Verdict {
        loop {
            state = if state == State::STALE {
                let known = *self.cursor.top_state();
                let before = if known == State::STALE { self.recover_state() } else { known };
                let Some(item) = self.cursor.right().last_mut() else { unreachable!("a parenthesis ends the search") };
                *item = self.workspace.refresh(*item);
                let after = self.workspace.automaton.next(before, item.class());
                self.cursor.shift(after);
                after
            } else if state.is_final() {
                match *self.workspace.automaton.verdict(state) {
                    Verdict { action: Action::Compare { slot, equal, unequal }, .. } => {
                        self.compare(slot, equal, unequal)
                    }
                    verdict => return verdict,
                }
            } else {
                self.cursor.read(&self.workspace.automaton)
            };
        }
    }

    /// Whether the innermost open list has changed so that a step may apply outside it, which would come first.
    #[inline(always)]
    fn gained_shapes(&self, verdict: Verdict) -> bool {
        verdict.shapes != Shapes::NONE && verdict.shapes != self.cursor.frame().shapes
    }

    #[inline(always)]
    fn act(&mut self, verdict: Verdict, devices: &mut dyn Devices) -> Result<Outcome, Stop> {
        let back = verdict.back as usize;
        let start = self.cursor.position() - back;
        let written = match verdict.action {
            _ if self.gained_shapes(verdict) => return Ok(self.close(verdict)),
            Action::Finish if self.cursor.frames.len() > 1 => return Ok(self.close(verdict)),
            Action::Finish => return Ok(self.pause(start, Pause::Done)),
            Action::Enter(shapes) => return Ok(self.enter(shapes, back)),
            Action::Arrive => return Ok(self.arrive(start)),
            _ if self.clock == self.pause_at => return Ok(self.pause(start, Pause::AtStep)),
            Action::Rule { slot, width } => {
                self.cursor.unread(back - width as usize);
                self.fire_rule(slot, start, devices)
            }
            Action::Lambda => {
                self.cursor.unread(back - 1);
                self.fire_lambda(devices)
            }
            action => {
                self.cursor.unread(back - 1);
                let changed = if action == Action::Define { self.define() } else { self.undefine() };
                return changed.map(|()| Outcome::Moved).map_err(|stop| self.fail(start, stop));
            }
        };
        written.map_err(|stop| self.fail(start, stop))?;
        let erased = self.cursor.position() - start;
        self.complete_step(start);
        Ok(Outcome::Rewrote(erased))
    }

    #[inline(always)]
    fn complete_step(&mut self, start: usize) {
        self.cursor.erase(start);
        self.clock += 1;
        if self.workspace.heap.is_full() {
            self.pause_at = self.clock;
        }
    }

    #[cold]
    fn fail(&mut self, start: usize, stop: Stop) -> Stop {
        self.cursor.retreat(start);
        // The step that ends the run counts, but writes nothing.
        self.clock += u64::from(stop == Stop::Quit);
        stop
    }

    #[cold]
    fn pause(&mut self, start: usize, pause: Pause) -> Outcome {
        self.cursor.retreat(start);
        Outcome::Paused(pause)
    }

    #[inline(always)]
    fn enter(&mut self, shapes: Shapes, back: usize) -> Outcome {
        self.cursor.unread(back - 1);
        let list = self.cursor.left_item(self.cursor.position() - 1);
        if self.workspace.heap.known_class(list) == list.class() || !self.skip_if_inert() {
            self.cursor.enter(shapes, self.clock, &self.workspace.heap, self.workspace.automaton.end_class());
        }
        Outcome::Moved
    }

    /// Another handle of the list that was read last may have found that no step applies in it.
    #[cold]
    fn skip_if_inert(&mut self) -> bool {
        let Workspace { heap, automaton, .. } = &self.workspace;
        let position = self.cursor.position() - 1;
        let list = &mut self.cursor.left()[position].item;
        let class = heap.known_class(*list);
        let is_inert = automaton.is_fresh(class) && automaton.describe(class).1 == Nature::Inert;
        if is_inert {
            *list = list.with_class(class);
            self.cursor.retreat(position);
        }
        is_inert
    }

    #[inline(always)]
    fn close(&mut self, verdict: Verdict) -> Outcome {
        if verdict.is_alone {
            return self.end_alone();
        }
        self.cursor.close(verdict.class, self.clock, &mut self.workspace.heap);
        Outcome::Moved
    }

    /// [`Self::act`], for when something must see what it does.
    #[inline(never)]
    fn attend(&mut self, verdict: Verdict, devices: &mut dyn Devices) -> Result<Outcome, Stop> {
        if !matches!(verdict.action, Action::Define | Action::Undefine) {
            self.memo.pay_for_verdict();
        }
        if let Some(outcome) = self.take_shortcut(verdict) {
            self.warmth.samples().into_iter().for_each(|samples| samples.interrupt());
            self.update_attention();
            return Ok(outcome);
        }
        let (depth, size) = (self.cursor.frames.len(), self.cursor.size());
        let start = self.cursor.position() - verdict.back as usize;
        let enters = matches!(verdict.action, Action::Enter(_)) && !self.gained_shapes(verdict);
        let leads = if enters { self.leads_into(start) } else { Vec::new() };
        self.watches.forget_failures();
        self.warmth.samples().into_iter().for_each(|samples| samples.searched(&mut self.cursor));
        let outcome = self.act(verdict, devices)?;
        self.warmth.samples().into_iter().for_each(|samples| samples.acted(verdict, depth, &mut self.cursor));
        if let Outcome::Rewrote(erased) = outcome {
            if let (true, Action::Rule { slot, .. }) = (self.recording, verdict.action) {
                self.last_step = self.rules[slot.0 as usize].as_ref().map(|loaded| loaded.step());
            }
            self.check_watches(erased, self.cursor.size() + erased - size);
        } else if self.cursor.frames.len() > depth {
            self.watch(leads);
        } else if self.cursor.frames.len() < depth && self.watches.end(depth).is_some_and(|time| time != self.clock) {
            self.return_to_watcher();
        }
        self.update_attention();
        Ok(outcome)
    }

    fn update_attention(&mut self) {
        self.attentive = self.recording
            || self.is_expecting
            || self.memo.is_keen()
            || !self.watches.is_idle()
            || self.warmth.samples().is_some();
    }

    /// Closes open lists until `depth` frames are left.
    fn unwind(&mut self, depth: usize) {
        while self.cursor.frames.len() > depth {
            self.watches.end(self.cursor.frames.len());
            match self.alone.pop_if(|alone| alone.depth == self.cursor.frames.len()) {
                Some(_) => drop(self.cursor.dissolve()),
                None => self.cursor.abandon(self.clock, &mut self.workspace.heap),
            }
        }
    }

    /// Closes the frames that rest on what the present rules can see.
    fn leave_special_frames(&mut self) {
        let outermost_alone = self.alone.first().map(|alone| alone.depth);
        if let Some(depth) = self.watches.outermost_depth().into_iter().chain(outermost_alone).min() {
            self.unwind(depth - 1);
        }
    }

    fn run(&mut self, until: Option<&UBig>, devices: &mut dyn Devices) -> Result<Pause, Stop> {
        self.recording = steps_allowed(&self.steps(), until, 2) == 1;
        self.until = until.cloned();
        loop {
            self.upkeep()?;
            let steps = self.steps();
            devices.pulse(&steps)?;
            self.pause_at = self.clock + steps_allowed(&steps, until, self.strategy.threshold(SLICE, 7));
            self.update_attention();
            let pause = self.run_slice(devices)?;
            if pause == Pause::Done || steps_allowed(&self.steps(), until, 1) == 0 {
                return Ok(pause);
            }
        }
    }
}

impl Machine for Fast {
    fn advance(&mut self, until: Option<&UBig>, devices: &mut dyn Devices) -> Result<Pause, Stop> {
        let pause = self.run(until, devices);
        // Workers must not go on behind a machine that has stopped.
        self.speculation.promises.clear();
        pause
    }

    fn steps(&self) -> UBig {
        self.total_steps()
    }

    fn text_length(&mut self) -> u64 {
        render::text_length(&self.cursor, &self.workspace.heap)
    }

    fn text(&mut self, limit: usize) -> String {
        render::text(&self.cursor, &self.workspace.heap, limit)
    }

    fn counters(&self) -> Counters {
        let Speculation { adopted_steps, .. } = self.speculation;
        let speculated = self.speculation.crew.as_ref().map_or(0, |crew| crew.performed.load(Ordering::Relaxed));
        let counters = [
            ("steps_performed", self.performed_steps() + adopted_steps),
            ("memo_lookups", self.memo.lookups),
            ("memo_hits", self.memo.hits),
            ("speculations_used", self.speculation.adoptions),
            ("speculated_steps_used", adopted_steps),
            ("speculated_steps_wasted", speculated.saturating_sub(adopted_steps)),
            ("speculation_wait_microseconds", self.speculation.waited_microseconds),
            ("serial_steps", self.speculation.serial_steps),
            ("general_steps", self.general_steps),
            ("compiled_steps", self.native_steps),
            ("compilations", self.compilations),
            ("collections", self.collections),
            ("restarts", self.restarts),
            ("equality_rechecks", self.rechecks),
        ];
        let mut counters: Counters = counters.into_iter().map(|(name, count)| (name, count.into())).collect();
        counters.insert(1, ("steps_skipped", &self.skipped - adopted_steps));
        counters
    }
}

impl Rewriter for Fast {
    fn last_step(&self) -> Option<Step> {
        self.last_step.clone()
    }

    fn snapshot(&mut self) -> (crate::rewrite::reference::Rules, Vec<Term>) {
        let rules = self
            .workspace
            .automaton
            .index()
            .rules()
            .filter_map(|compiled| Some((compiled.number?, compiled.rule.clone())));
        (rules.collect(), render::terms(&self.cursor, &mut self.workspace.heap, &self.workspace.context.store))
    }

    fn profile(&mut self) -> Profile {
        self.count_fired();
        let fired = |rule| self.tally.get(&rule).cloned().unwrap_or_default();
        let rules = self.definitions.iter().zip(0..).map(|(rule, number)| (rule.clone(), fired(Some(number))));
        Profile { rules: rules.collect(), lambdas: fired(None) }
    }
}
