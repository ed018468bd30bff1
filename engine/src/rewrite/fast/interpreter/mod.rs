//! Acting on the automaton's directives, one at a time. This alone can run any program; the other parts only save it work.

mod loaded;
mod matching;
mod plan;
mod run;
mod vocabulary;
mod watch;
mod writer;

use std::sync::Arc;

use self::vocabulary::WordsOnLeft;
use self::watch::Watches;
use super::core::{Collection, Core, Cursor, Workspace};
use super::item::{Class, Item, Kind};
use super::rules::{
    Action, Automaton, CompiledRule, Directive, ItemStatus, MOST_PARTIAL_MATCHES, RuleChange, RuleIndex, State,
};
use crate::base::Stop;
use crate::devices::Devices;
use crate::machine::{Context, Pause, Strategy};
use crate::rewrite::definition::definition;
use crate::rewrite::rewriter::{Profile, Step};
use crate::rewrite::rule::{Rule, side};
use crate::store::Term;

pub use self::loaded::{LoadedRules, Tally};
#[cfg(feature = "jit")]
pub use self::plan::{Plan, PlanArithmetic, PlanSlot};
pub use self::run::{Recording, Run, RunStart};

/// Two heaps of this many cells fit a core's own cache.
const SMALLEST_HEAP: usize = 32 << 10;

/// A search that has added this many transitions to the automaton stops for a look at the limits.
const TRANSITIONS_PER_SEARCH: usize = 512;

/// What acting on a directive came to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ActionResult {
    Moved,
    /// A rule or lambda erased this many items.
    Rewrote(usize),
    Paused(Pause),
    /// A `<>` or `><` was taken, so nothing that was worked out under the earlier rules holds any more.
    ChangedRules,
    /// The cursor stands before a list that was marked as expected.
    Arrived,
    /// The item of the innermost frame can run alone no further. [`Interpreter::end_alone`] comes next.
    EndedAlone,
}

/// A frame without parentheses.
struct AloneFrame {
    /// The number of frames while it is the innermost.
    depth: usize,
    /// None for the item of a worker's job.
    recording: Option<Recording>,
}

pub struct Interpreter {
    pub core: Core,
    pub rules: LoadedRules,
    watches: Watches,
    vocabulary: WordsOnLeft,
    /// The outermost is first.
    alone: Vec<AloneFrame>,
    /// The number of the next rule. None for a worker, which must leave the rules alone.
    next_rule: Option<u64>,
    /// Every rule that was ever defined. It is kept only for a profile.
    definitions: Vec<Rule>,
    /// Whether each directive must go through [`Self::act_closely`]. It keeps all such tests out of the main loop.
    is_attentive: bool,
    /// Whether to keep `last_step` for the steps that succeed too.
    is_stepping: bool,
    last_step: Option<Step>,
    /// Whether it has given the run up, because the automaton would grow too large.
    has_declined: bool,
    strategy: Strategy,
    young_collections: u64,
    whole_collections: u64,
    automata: u64,
    changes_in_place: u64,
    restarts: u64,
    rechecks: u64,
}

impl Interpreter {
    /// It starts with an empty term. Only the owner of a run may define and remove rules.
    pub fn new(index: Arc<RuleIndex>, context: Context, strategy: &Strategy, is_owner: bool) -> Self {
        Self {
            core: Core::new(index, context, strategy.threshold(SMALLEST_HEAP, 8)),
            rules: LoadedRules::new(strategy.profile),
            watches: Watches::default(),
            vocabulary: WordsOnLeft::default(),
            alone: Vec::new(),
            next_rule: is_owner.then_some(0),
            definitions: Vec::new(),
            is_attentive: false,
            is_stepping: false,
            last_step: None,
            has_declined: false,
            strategy: strategy.clone(),
            young_collections: 0,
            whole_collections: 0,
            automata: 0,
            changes_in_place: 0,
            restarts: 0,
            rechecks: 0,
        }
    }

    #[inline(always)]
    pub fn is_attentive(&self) -> bool {
        self.is_attentive
    }

    /// `is_wanted` says whether another part needs to see each directive.
    pub fn update_attention(&mut self, is_wanted: bool) {
        self.is_attentive = is_wanted || !self.can_take_shortcuts();
    }

    /// Single steps and watches need every step to be really performed.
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

    /// Goes on from the state that reading has come to, up to a directive that is not a question. Returns none if the search
    /// has made the automaton grow so much that the limits need a look. It can then be taken up where it stopped.
    #[inline(always)]
    pub fn directive(&mut self, state: State) -> Option<Directive> {
        if state.is_final() {
            let directive = self.core.workspace.automaton.directive(state);
            if !matches!(directive.action, Action::Compare { .. }) {
                return Some(*directive);
            }
        }
        self.search_slowly(state)
    }

    #[inline(never)]
    fn search_slowly(&mut self, mut state: State) -> Option<Directive> {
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
                let Action::Compare { slot, equal, unequal } = directive.action else { return Some(directive) };
                let answer = self.watches.compare(core, slot, equal, unequal);
                self.is_attentive |= !self.watches.is_idle();
                answer
            } else {
                core.cursor.read(&core.workspace.automaton)
            };
        }
    }

    #[inline(always)]
    pub fn act(&mut self, directive: Directive, devices: &mut dyn Devices) -> Result<ActionResult, Stop> {
        let core = &mut self.core;
        let (back, start) = (directive.back as usize, core.start_of(directive));
        let written = match directive.action {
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
            _ if core.clock.is_paused() => return Ok(self.pause(start, Pause::AtStep)),
            Action::Rule { slot, width } => {
                core.cursor.unread(back - width as usize);
                self.rules.fire_rule(core, slot, start, devices)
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

    /// [`Self::act`], which also keeps the watches and the last step. `acted` sees the cursor before a watch moves it.
    pub fn act_closely(
        &mut self,
        directive: Directive,
        devices: &mut dyn Devices,
        acted: impl FnOnce(&mut Cursor),
    ) -> Result<ActionResult, Stop> {
        let (depth, size, start) = (self.core.cursor.depth(), self.core.cursor.size(), self.core.start_of(directive));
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
            if let Some(origin) = self.watches.note_step(core, erased, core.cursor.size() + erased - size) {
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

    #[cold]
    fn fail(&mut self, action: Action, start: usize, stop: Stop) -> Stop {
        self.last_step = self.rules.step(action, &self.core.workspace.heap).or(self.last_step.take());
        self.core.cursor.retreat(start);
        // The step that ends the run counts, but writes nothing.
        if stop == Stop::Quit {
            self.core.clock.tick();
        }
        stop
    }

    #[cold]
    fn pause(&mut self, start: usize, pause: Pause) -> ActionResult {
        self.core.cursor.retreat(start);
        ActionResult::Paused(pause)
    }

    #[inline(always)]
    fn close(&mut self, directive: Directive) -> ActionResult {
        if directive.is_alone {
            return ActionResult::EndedAlone;
        }
        self.core.cursor.close(directive.class, self.core.clock.now(), &mut self.core.workspace.heap);
        ActionResult::Moved
    }

    /// Closes open lists until `depth` frames are left.
    fn unwind(&mut self, depth: usize) {
        let Core { cursor, workspace, clock } = &mut self.core;
        while cursor.depth() > depth {
            self.watches.end(cursor.depth());
            match self.alone.pop_if(|alone| alone.depth == cursor.depth()) {
                Some(_) => drop(cursor.dissolve()),
                None => cursor.abandon(clock.now(), &mut workspace.heap),
            }
        }
    }

    /// Closes every list, and stands at the start of the term.
    pub fn rewind(&mut self) {
        self.unwind(1);
        self.core.cursor.retreat(1);
    }

    /// Closes the lists around the cursor for as long as they start with such a word and no worker has a part of them.
    /// Returns how many it closed.
    pub fn climb(&mut self, is_head: impl Fn(&Term) -> bool) -> usize {
        let Core { cursor, workspace: Workspace { heap, automaton, .. }, .. } = &self.core;
        let is_expected = |item: &Item| {
            automaton.is_fresh(item.class()) && automaton.describe(item.class()).1 == ItemStatus::Expected
        };
        // A worker's own frame has no recording, and must stay.
        let lists =
            &cursor.open_lists()[usize::from(self.alone.first().is_some_and(|alone| alone.recording.is_none()))..];
        let mut outermost = lists.len();
        for (index, frame) in lists.iter().enumerate().rev() {
            let first = cursor.left_item(frame.start);
            if cursor.left_item(frame.start - 1).is(Item::OPEN_ALONE) {
                continue;
            } else if !matches!(first.kind(), Kind::Atom | Kind::Integer)
                || !is_head(&heap.leaf_term(first))
                || cursor.rest_of(frame, lists.get(index + 1)).iter().take(64).any(is_expected)
            {
                break;
            }
            outermost = index;
        }
        let closed = lists.len() - outermost;
        self.unwind(self.core.cursor.depth() - closed);
        closed
    }

    /// Closes the frames that rest on what the present automaton can see.
    fn leave_special_frames(&mut self) {
        let outermost_alone = self.alone.first().map(|alone| alone.depth);
        if let Some(depth) = self.watches.outermost_depth().into_iter().chain(outermost_alone).min() {
            self.unwind(depth - 1);
        }
    }

    /// Takes the step of the `<>` that was read last.
    #[inline(never)]
    fn define(&mut self) -> Result<ActionResult, Stop> {
        let (after, number) = (self.export_upcoming(2), self.next_rule()?);
        let Core { cursor, workspace, .. } = &mut self.core;
        let word = workspace.export(cursor.left_item(cursor.position() - 1));
        let Some((rule, length)) = definition(&word, &after, &self.core.workspace.context)? else {
            return Ok(ActionResult::Moved);
        };
        let compiled = Arc::new(CompiledRule::new(rule, Some(number), &self.core.workspace.context.guard)?);
        if compiled.pattern.most_partial_matches() > MOST_PARTIAL_MATCHES {
            self.decline();
            return Ok(self.pause(self.core.cursor.position() - 1, Pause::AtStep));
        }
        self.erase_built_in(length, || Step::Define(compiled.rule.clone()))?;
        if compiled.rule.left.is_empty() {
            return Ok(ActionResult::Moved);
        }
        self.next_rule = Some(number + 1);
        self.definitions.extend(self.strategy.profile.then(|| compiled.rule.clone()));
        let change = self.core.workspace.automaton.index_mut().add(Arc::clone(&compiled));
        self.follow_change(change);
        if change == RuleChange::NewLeftSide && !self.vocabulary.cannot_match_earlier(&self.core, &compiled.pattern) {
            self.restarts += 1;
            self.rewind();
            self.vocabulary = WordsOnLeft::default();
        }
        Ok(ActionResult::ChangedRules)
    }

    /// Takes the step of the `><` that was read last. Losing a rule lets nothing match that did not before.
    #[inline(never)]
    fn undefine(&mut self) -> Result<ActionResult, Stop> {
        self.next_rule()?;
        let upcoming = self.export_upcoming(1);
        let (left, length) = side(&upcoming);
        self.erase_built_in(length, || Step::Undefine(Rule { left: left.to_vec(), right: Vec::new() }))?;
        if let Some((removed, change)) = self.core.workspace.automaton.index_mut().remove(left) {
            self.last_step = self.is_stepping.then(|| Step::Undefine(removed.rule.clone()));
            self.follow_change(change);
        }
        Ok(ActionResult::ChangedRules)
    }

    fn follow_change(&mut self, change: RuleChange) {
        let automaton = &mut self.core.workspace.automaton;
        match change {
            RuleChange::Hidden => {}
            RuleChange::RightSide(rank) => {
                self.changes_in_place += 1;
                // Machine code may have the old right side in it. After the first change, it never does.
                if automaton.reload(rank).is_some_and(|slot| self.rules.unload_rule(slot)) {
                    automaton.restamp();
                }
            }
            RuleChange::Order | RuleChange::NewLeftSide => self.renew_automaton(),
        }
    }

    /// Starts an empty automaton, without the left sides that have no rule.
    pub fn renew_automaton(&mut self) {
        if self.core.workspace.automaton.index().has_vacancies() {
            self.core.workspace.automaton.index_mut().drop_vacancies(self.strategy.threshold(64 << 10, 0));
        }
        self.replace_automaton(self.core.workspace.automaton.next_class());
    }

    /// The directive at `start` is for a left side whose rule has gone, so the search must go on without it.
    #[cold]
    fn pass_vacancy(&mut self, start: usize) -> Result<ActionResult, Stop> {
        self.core.cursor.retreat(start);
        self.next_rule()?;
        self.renew_automaton();
        Ok(ActionResult::ChangedRules)
    }

    /// How many rules have been defined so far.
    pub fn rules_defined(&self) -> u64 {
        self.next_rule.unwrap_or_default()
    }

    fn next_rule(&self) -> Result<u64, Stop> {
        self.next_rule.ok_or_else(|| Stop::fault("only the owner of a run changes its rules"))
    }

    fn export_upcoming(&mut self, count: usize) -> Vec<Term> {
        let items = self.core.cursor.upcoming().take(count).take_while(|item| !item.is(Item::CLOSE));
        items.map(|item| self.core.workspace.export(item)).collect()
    }

    fn erase_built_in(&mut self, length: usize, step: impl FnOnce() -> Step) -> Result<(), Stop> {
        self.core.workspace.context.guard.check()?;
        let start = self.core.cursor.position() - 1;
        (0..length).for_each(|_| self.core.cursor.shift(State::STALE));
        self.core.complete_step(start);
        self.last_step = self.is_stepping.then(step);
        self.leave_special_frames();
        Ok(())
    }

    /// Starts an empty automaton whose classes begin at `base`, and lets go of all that depends on the old one.
    pub fn replace_automaton(&mut self, base: Class) {
        self.leave_special_frames();
        self.rules.unload();
        self.automata += 1;
        let Core { cursor, workspace, .. } = &mut self.core;
        workspace.automaton = Automaton::new(Arc::clone(workspace.automaton.index()), base);
        for entry in cursor.left().iter_mut().rev().take_while(|entry| entry.state != State::STALE) {
            entry.state = State::STALE;
            self.vocabulary.add(entry.item, &workspace.heap);
        }
        cursor.forget_shapes();
    }

    /// Whether the list that a directive is about may run alone from here.
    pub fn may_run_alone(&mut self, directive: Directive) -> bool {
        let start = self.core.start_of(directive);
        let is_possible = self.core.cursor.left_item(start).is_list() && !self.core.gained_shapes(directive);
        match directive.action {
            _ if !is_possible || !self.can_take_shortcuts() || self.core.clock.is_paused() => false,
            Action::Enter(_) => true,
            Action::Rule { width: 1, .. } => !self.core.wider_rule_fits(start),
            _ => false,
        }
    }

    /// Puts the next item in a frame of its own. With a `key`, which is that item, its run is recorded.
    pub fn begin_alone(&mut self, key: Option<Term>) {
        let recording = key.map(|key| Recording { key, start: self.start_run() });
        let Core { cursor, workspace, .. } = &mut self.core;
        let Some(item) = cursor.upcoming().next().map(|item| workspace.refresh(item)) else { return };
        cursor.isolate(workspace.automaton.visible_shapes(item.class()), workspace.automaton.end_class());
        self.alone.push(AloneFrame { depth: cursor.depth(), recording });
    }

    /// Removes the innermost frame, and stands before what its item has become. Returns how many items that is.
    pub fn end_alone(&mut self) -> (usize, Option<Recording>) {
        (self.core.cursor.dissolve(), self.alone.pop().and_then(|alone| alone.recording))
    }

    pub fn is_running_alone(&self) -> bool {
        !self.alone.is_empty()
    }

    pub fn start_run(&mut self) -> RunStart {
        RunStart::now(&self.core, &mut self.rules)
    }

    /// The run since then, without its result. None if it had an effect.
    pub fn run_since(&mut self, start: &RunStart) -> Option<Run> {
        start.run(&self.core, &mut self.rules)
    }

    /// Replaces the item at `start` by what it becomes, unless the step limit falls on the way.
    pub fn skip(&mut self, run: &Run, start: usize) -> bool {
        let core = &mut self.core;
        if !core.clock.can_skip(&run.steps) {
            return false;
        }
        core.cursor.retreat(start + 1);
        let items: Vec<Item> = run.result.iter().map(|term| core.workspace.import(term)).collect();
        core.cursor.push_backwards(items.into_iter().rev());
        core.complete_step(start);
        core.clock.skip(&run.steps);
        if let Some(tally) = self.rules.tally() {
            run.tally.iter().for_each(|(rule, count)| *tally.entry(*rule).or_default() += count);
        }
        true
    }

    /// Reclaims the heap. `keep_others` keeps what other parts hold, and can then ask which lists have survived.
    pub fn collect(&mut self, forget_classes: bool, keep_others: impl FnOnce(&mut Collection)) {
        let Core { cursor, workspace, .. } = &mut self.core;
        let mut collection = workspace.heap.collect(forget_classes);
        cursor.keep_items(|item| collection.keep(item));
        self.rules.keep_constants(&mut collection, self.strategy.threshold(256, 1));
        keep_others(&mut collection);
        let is_whole = collection.finish();
        *(if is_whole { &mut self.whole_collections } else { &mut self.young_collections }) += 1;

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

    pub fn profile(&mut self) -> Profile {
        let tally = self.rules.tally().cloned().unwrap_or_default();
        let fired = |rule| tally.get(&rule).cloned().unwrap_or_default();
        let rules = self.definitions.iter().zip(0..).map(|(rule, number)| (rule.clone(), fired(Some(number))));
        Profile { rules: rules.collect(), lambdas: fired(None) }
    }

    pub fn counters(&self) -> [(&'static str, u64); 7] {
        [
            ("collections", self.young_collections + self.whole_collections),
            ("young_collections", self.young_collections),
            ("whole_collections", self.whole_collections),
            ("automata", self.automata),
            ("changes_in_place", self.changes_in_place),
            ("restarts", self.restarts),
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

    /// The final state, and one of the counters.
    fn run(text: &str, counter: &str) -> (String, u64) {
        let context = Context::default();
        let mut interpreter = Interpreter::new(Arc::new(RuleIndex::new()), context.clone(), &Strategy::default(), true);
        interpreter.core.load(&read(text, &context));
        interpreter.core.clock.start_slice(1000);
        loop {
            let state = interpreter.core.cursor.read(&interpreter.core.workspace.automaton);
            let Some(directive) = interpreter.directive(state) else { continue };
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
