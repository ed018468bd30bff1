//! The interpreter of Modal's fast engine, which takes the steps. It can run any program by itself, and the memo, the
//! workers and machine code only save it work.
//!
//! The cursor reads the term until the matching automaton gives a *directive*: fire this rule, enter that list, close
//! the open one. The evaluator's loop gets each one from [`Interpreter::ready_directive`] or, if the search is not
//! over, from [`Interpreter::search_slowly`], and passes it to
//! [`Interpreter::act`]. Under the rule `<> b c`, the term `a (x b)` needs these:
//!
//! ```text
//! read        directive   what `act` does
//! a (x b)     Enter       opens the list
//! x b         Rule        replaces b by c, and returns Rewrote(1)
//! c )         Finish      closes the list
//! (x c) end   Finish      returns Paused(Done), since this is the top level
//! ```
//!
//! | Module | Job |
//! |---|---|
//! | [`loaded`] | Fires a rule or lambda, by a quick [`plan`] or else by [`matching`] and the general [`writer`] |
//! | [`watch`] | Tries a rule again when a step may have made the terms of its repeated register equal |
//! | [`rule_changes`] | Takes the steps of `<>` and `><`. [`vocabulary`] tells whether the search must restart |
//! | [`misses`] | Looks words up in tables of rules, and tells where a new entry may match |
//! | [`frames`] | Closes open lists out of turn |
//! | [`alone`] | Rewrites an item apart from its neighbours, as [`run`] explains, for the memo and the workers |

mod alone;
mod frames;
mod loaded;
mod matching;
mod misses;
mod plan;
mod rule_changes;
mod run;
mod vocabulary;
mod watch;
mod writer;

use std::sync::Arc;

use self::misses::Misses;
use self::run::AloneFrame;
use self::vocabulary::WordsOnLeft;
use self::watch::Watches;
use super::core::{Collection, Core, Cursor};
use super::item::Item;
use super::rules::{Action, Directive, Headings, RuleIndex, State};
use crate::base::Stop;
use crate::devices::Devices;
use crate::machine::{Context, Pause, Strategy};
use crate::rewrite::rewriter::{Profile, Step};
use crate::rewrite::rule::Rule;

pub use self::loaded::{LoadedRules, Tally};
#[cfg(feature = "jit")]
pub use self::plan::{Plan, PlanArithmetic, PlanSlot};
pub use self::run::{Recording, Run};

/// The least number of cells that are allocated between two collections. Twice this many fit a processor core's own
/// cache.
const SMALLEST_HEAP: usize = 32 << 10;

/// A search that has added this many transitions to the automaton stops for a look at the limits.
const TRANSITIONS_PER_SEARCH: usize = 512;

/// What came of acting on a directive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ActionResult {
    /// The cursor has moved, and the caller has nothing to do but search on.
    Moved,
    /// A rule or lambda has taken a step, which erased this many items.
    Rewrote(usize),
    /// The slice of steps has ended, or no step applies anywhere.
    Paused(Pause),
    /// A `<>` or `><` was taken or the automaton was replaced, so nothing that was worked out under the earlier rules
    /// holds any more.
    ChangedRules,
    /// The cursor stands before a list that the memo or a worker had marked as expected.
    Arrived,
    /// The item of the innermost frame can run alone no further. [`Interpreter::end_alone`] comes next.
    EndedAlone,
}

/// One thread's term and rules, with all that it needs to take steps.
pub struct Interpreter {
    pub core: Core,
    pub rules: LoadedRules,
    /// The comparisons that failed, and that a later step could make succeed.
    watches: Watches,
    /// The words left of the cursor, which tell whether a new rule could match there.
    vocabulary: WordsOnLeft,
    /// The failed look-ups, which a new entry of a table could make succeed.
    misses: Misses,
    /// The latest new left sides, which tell when to begin a table.
    headings: Headings,
    /// The open frames whose items run alone, outermost first.
    alone: Vec<AloneFrame>,
    /// The number that the next rule will get. It is None for a worker, which may not change the rules.
    next_rule: Option<u64>,
    /// Every rule that was ever defined, by number. The list is kept only for a profile.
    definitions: Vec<Rule>,
    /// The part of the profile that stands for skipped runs.
    skipped: Tally,
    /// True if the run goes one step at a time. `last_step` is then kept for every step, and not only for one that
    /// fails.
    is_stepping: bool,
    last_step: Option<Step>,
    /// True once the interpreter has given the run up, because the automaton would grow too large.
    has_declined: bool,
    strategy: Strategy,
    young_collections: u64,
    whole_collections: u64,
    /// How often the automaton has been replaced. Like the other counts here, this is only reported.
    automata: u64,
    /// How many changes of the rules have kept the automaton.
    changes_in_place: u64,
    /// How often a new rule has sent the search back to the start of the term.
    restarts: u64,
    /// How often a new entry of a table has sent the search back to a failed look-up.
    returns: u64,
    /// How often a watch has closed lists to try a rule again.
    rechecks: u64,
}

impl Interpreter {
    /// Makes an interpreter with an empty term. `is_owner` is false for a worker, since only the thread that owns a run
    /// may define and remove rules.
    pub fn new(index: Arc<RuleIndex>, context: Context, strategy: &Strategy, is_owner: bool) -> Self {
        Self {
            core: Core::new(index, context, strategy.threshold(SMALLEST_HEAP, 8)),
            rules: LoadedRules::new(strategy.profile),
            watches: Watches::default(),
            vocabulary: WordsOnLeft::default(),
            misses: Misses::default(),
            headings: Headings::default(),
            alone: Vec::new(),
            next_rule: is_owner.then_some(0),
            definitions: Vec::new(),
            skipped: Tally::default(),
            is_stepping: false,
            last_step: None,
            has_declined: false,
            strategy: strategy.clone(),
            young_collections: 0,
            whole_collections: 0,
            automata: 0,
            changes_in_place: 0,
            restarts: 0,
            returns: 0,
            rechecks: 0,
        }
    }

    /// Returns true if steps may be skipped or taken elsewhere. Single stepping and watches need to see every step.
    pub fn can_take_shortcuts(&self) -> bool {
        !self.is_stepping && self.watches.is_idle()
    }

    pub fn set_stepping(&mut self, is_stepping: bool) {
        self.is_stepping = is_stepping;
    }

    pub fn is_stepping(&self) -> bool {
        self.is_stepping
    }

    pub fn last_step(&self) -> Option<Step> {
        self.last_step.clone()
    }

    /// Gives the run up, so that the reference engine takes it over.
    pub fn decline(&mut self) {
        self.has_declined = true;
    }

    pub fn has_declined(&self) -> bool {
        self.has_declined
    }

    /// Returns the next directive, given the state at which the cursor stopped reading. Returns None if reading stopped
    /// at an unknown transition or a question, so that [`Self::search_slowly`] must go on.
    #[inline(always)]
    pub fn ready_directive(&self, state: State) -> Option<Directive> {
        if state.is_final() {
            let directive = self.core.workspace.automaton.directive(state);
            if !directive.action.is_question() {
                return Some(*directive);
            }
        }
        None
    }

    /// Returns the next directive, and deals with unknown transitions and questions on the way. Returns None if the
    /// search has made the automaton grow so much that the limits need a look. The search can then be taken up where
    /// it stopped.
    ///
    /// A comparison that fails may start a watch, so the caller must ask [`Self::can_take_shortcuts`] again afterwards.
    #[inline(never)]
    pub fn search_slowly(&mut self, mut state: State) -> Option<Directive> {
        let core = &mut self.core;
        let most_transitions =
            core.workspace.automaton.transitions() + self.strategy.threshold(TRANSITIONS_PER_SEARCH, 3);
        loop {
            state = if state == State::STALE {
                let next = core.read_slowly();
                let automaton = &core.workspace.automaton;
                if automaton.transitions() >= most_transitions && automaton.has_found_nothing(next) {
                    // None of the lists that were compared on the way holds a step, or the search would have found it.
                    self.watches.forget_failures();
                    return None;
                }
                next
            } else if state.is_final() {
                let directive = *core.workspace.automaton.directive(state);
                let answer = match directive.action {
                    Action::Compare { slot, equal, unequal } => self.watches.compare(core, slot, equal, unequal),
                    Action::LookUp { slot, found, .. } if self.misses.look_up(core, slot) => found,
                    Action::LookUp { missing, .. } => missing,
                    Action::Wake { awake, .. } if self.misses.wakes(core) => awake,
                    Action::Wake { asleep, .. } => asleep,
                    _ => return Some(directive),
                };
                *core.cursor.top_state() = answer;
                answer
            } else {
                core.cursor.read(&core.workspace.automaton)
            };
        }
    }

    /// Carries out a directive that has just been reached. If a step fails, the cursor is left before it.
    #[inline(always)]
    pub fn act(&mut self, directive: Directive, devices: &mut dyn Devices) -> Result<ActionResult, Stop> {
        let core = &mut self.core;
        let back = directive.back as usize;
        let start = core.start_of(directive);
        let written = match directive.action {
            // The open list may now be part of a match further out, which comes before anything inside it.
            _ if core.gained_shapes(directive) => return Ok(self.close(directive)),
            Action::Finish if core.cursor.depth() > 1 => return Ok(self.close(directive)),
            Action::Finish => return Ok(self.pause(start, Pause::Done)),
            Action::Enter(shapes) => {
                core.enter(shapes, back);
                return Ok(ActionResult::Moved);
            }
            Action::Arrive => {
                core.arrive(start);
                return Ok(ActionResult::Arrived);
            }
            Action::Rule { slot, .. } if core.workspace.automaton.is_vacant(slot) => return self.pass_vacancy(start),
            // The remaining actions are steps, so they need room in the slice.
            _ if core.clock.is_paused() => return Ok(self.pause(start, Pause::AtStep)),
            Action::Rule { slot, width } => {
                core.cursor.unread(back - width as usize);
                self.rules.fire_rule(core, slot, start, devices)
            }
            Action::Entry { slot, width } => {
                core.cursor.unread(back - width as usize);
                self.rules.fire_entry(core, slot, start, devices)
            }
            Action::Lambda => {
                core.cursor.unread(back - 1);
                self.rules.fire_lambda(core, devices)
            }
            action => {
                core.cursor.unread(back - 1);
                let changed = if action == Action::Define { self.define() } else { self.undefine() };
                return changed.map_err(|stop| self.fail(action, start, stop));
            }
        };
        written.map_err(|stop| self.fail(directive.action, start, stop))?;
        let erased = self.core.cursor.position() - start;
        self.core.complete_step(start);
        Ok(ActionResult::Rewrote(erased))
    }

    /// Acts like [`Self::act`], and also keeps the watches and the last step up to date. `acted` is shown the cursor
    /// after the action, before a watch can move it.
    pub fn act_closely(
        &mut self,
        directive: Directive,
        devices: &mut dyn Devices,
        acted: impl FnOnce(&mut Cursor),
    ) -> Result<ActionResult, Stop> {
        let depth = self.core.cursor.depth();
        let size = self.core.cursor.size();
        let start = self.core.start_of(directive);
        let enters = matches!(directive.action, Action::Enter(_)) && !self.core.gained_shapes(directive);
        let paths = if enters { self.watches.paths_into(&mut self.core, start) } else { Vec::new() };
        self.watches.forget_failures();
        let result = self.act(directive, devices)?;
        let core = &mut self.core;
        acted(&mut core.cursor);
        if let ActionResult::Rewrote(erased) = result {
            if self.is_stepping {
                self.last_step = self.rules.step(directive.action, &core.workspace.heap);
            }
            let written = core.cursor.size() + erased - size;
            if let Some(origin) = self.watches.note_step(core, erased, written) {
                self.rechecks += 1;
                self.unwind(origin);
            }
        } else if core.cursor.depth() > depth {
            self.watches.watch(depth + 1, paths);
        } else if core.cursor.depth() < depth {
            self.watches.end(depth);
        }
        Ok(result)
    }

    /// Records the step that could not be completed, moves the cursor back to its `start`, and returns `stop`.
    #[cold]
    fn fail(&mut self, action: Action, start: usize, stop: Stop) -> Stop {
        if let Some(step) = self.rules.step(action, &self.core.workspace.heap) {
            self.last_step = Some(step);
        }
        self.core.cursor.retreat(start);
        // The step that ends the run counts, but writes nothing.
        if stop == Stop::Quit {
            self.core.clock.tick();
        }
        stop
    }

    /// Moves the cursor back to `start`, so that the search finds the same directive when the run goes on.
    #[cold]
    fn pause(&mut self, start: usize, pause: Pause) -> ActionResult {
        self.core.cursor.retreat(start);
        ActionResult::Paused(pause)
    }

    /// Closes the innermost open list. The frame of an item that runs alone is left for the caller to end.
    #[inline(always)]
    fn close(&mut self, directive: Directive) -> ActionResult {
        if directive.is_alone {
            return ActionResult::EndedAlone;
        }
        self.core.cursor.close(directive.class, self.core.clock.now(), &mut self.core.workspace.heap);
        if directive.is_dormant {
            self.misses.note_dormant(&mut self.core);
        }
        ActionResult::Moved
    }

    /// Collects the heap's garbage, and resets every item's class if `forget_classes`. `keep_others` keeps the items
    /// that other parts of the engine hold, and can then ask which lists have survived.
    pub fn collect(&mut self, forget_classes: bool, keep_others: impl FnOnce(&mut Collection)) {
        let Core { cursor, workspace, .. } = &mut self.core;
        let mut collection = workspace.heap.collect(forget_classes);
        cursor.keep_items(|item| collection.keep(item));
        self.rules.keep_constants(&mut collection, self.strategy.threshold(256, 1));
        keep_others(&mut collection);
        let is_whole = collection.finish();
        if is_whole {
            self.whole_collections += 1;
        } else {
            self.young_collections += 1;
        }

        // Every collection goes through the roots, and a whole one through all that lives. That work is spread over as
        // much allocation again, or less if memory is short.
        let roots = cursor.size() + self.rules.loaded_count();
        let affordable = workspace.context.guard.free_memory() as usize / (4 * size_of::<Item>());
        let spread = |work: usize| {
            self.strategy.threshold((2 * work).min(affordable.max(work / 2)).max(SMALLEST_HEAP), work / 2 + 8)
        };
        let live = workspace.heap.size() + roots;
        workspace.heap.allow(spread(roots), is_whole.then(|| spread(live)));
        self.vocabulary.after_collection(self.strategy.threshold(live + 1024, 4));
    }

    /// Returns how often each rule, and all lambdas together, have fired.
    pub fn profile(&mut self) -> Profile {
        let tally = self.rules.tally().cloned().unwrap_or_default();
        let fired = |rule| tally.get(&rule).cloned().unwrap_or_default();
        let rules = self.definitions.iter().zip(0..).map(|(rule, number)| (rule.clone(), fired(Some(number))));
        Profile { rules: rules.collect(), lambdas: fired(None) }
    }

    /// Returns the interpreter's statistics, under the names by which they are reported.
    pub fn counters(&self) -> [(&'static str, u64); 9] {
        [
            ("collections", self.young_collections + self.whole_collections),
            ("young_collections", self.young_collections),
            ("whole_collections", self.whole_collections),
            ("automata", self.automata),
            ("changes_in_place", self.changes_in_place),
            ("restarts", self.restarts),
            ("table_entries", self.misses.entries()),
            ("table_returns", self.returns),
            ("equality_rechecks", self.rechecks),
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::devices::NoDevices;
    use crate::rewrite::fast::core::render;
    use crate::rewrite::testing::read;

    /// Runs a program, and returns the text of its final state with the value of one counter.
    fn run(text: &str, counter: &str) -> (String, u64) {
        let context = Context::default();
        let mut interpreter = Interpreter::new(Arc::new(RuleIndex::new()), context.clone(), &Strategy::default(), true);
        interpreter.core.load(&read(text, &context));
        interpreter.core.clock.start_slice(1000);
        loop {
            let state = interpreter.core.cursor.read(&interpreter.core.workspace.automaton);
            let Some(directive) = interpreter.search_slowly(state) else { continue };
            if let ActionResult::Paused(_) = interpreter.act_closely(directive, &mut NoDevices, |_| {}).unwrap() {
                let text = render::text(&interpreter.core.cursor, &interpreter.core.workspace.heap, 1000);
                return (text, interpreter.counters().iter().find(|(name, _)| *name == counter).unwrap().1);
            }
        }
    }

    #[test]
    fn a_new_rule_restarts_the_search_only_if_its_words_are_on_the_left() {
        assert_eq!(run("a <> b c b", "restarts"), ("a c".to_owned(), 0));
        assert_eq!(run("b <> b c b", "restarts"), ("c c".to_owned(), 1));
    }

    #[test]
    fn a_watch_fires_only_when_the_weights_agree() {
        let rules = "<> (same ?x ?x) yes <> a b <> b c";
        assert_eq!(run(&format!("{rules} same (k (k a)) (k (k d))"), "equality_rechecks").1, 0);
        assert_eq!(run(&format!("{rules} same (k (k a)) (k (k b))"), "equality_rechecks"), ("yes".to_owned(), 1));
    }

    #[test]
    fn a_step_does_not_go_back_to_every_comparison_around_it() {
        let nested = (0..50).fold("(+ (v) a)".to_owned(), |inner, _| format!("(+ (v) {inner})"));
        assert_eq!(run(&format!("<> ((+ ?x ?x)) twice <> a b <> b c {nested}"), "equality_rechecks").1, 2);
    }

    #[test]
    fn a_rule_that_comes_and_goes_keeps_the_automaton() {
        assert_eq!(run("<> x 1 x >< x <> x 2 x <> x 3 >< x x", "automata"), ("1 2 3".to_owned(), 1));
        assert_eq!(run("<> x 1 >< x x", "automata"), ("x".to_owned(), 2));
    }
}
