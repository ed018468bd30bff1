//! Runs a Modal program on the fast engine, and goes on with the reference engine if the fast one gives up.
//!
//! The fast engine matches with an automaton that it builds as it goes. It declines to define a rule whose left side
//! would make that automaton quadratic, such as a row of 20,000 equal words. It also declines when a single search
//! fills the memory with states. The reference engine keeps nothing between two matches, so it can take over the rest
//! of the run.

use dashu_int::UBig;

use super::fast::Fast;
use super::paths::{Path, Paths};
use super::reference::Reference;
use super::rewriter::{Profile, Rewriter, Step};
use super::rule::Rules;
use crate::base::Stop;
use crate::devices::Devices;
use crate::machine::{Context, Counters, Machine, Pause, Strategy};
use crate::store::Term;

/// The engine that has the run at present.
enum ActiveEngine {
    Fast(Box<Fast>),
    /// The reference engine has taken over. The counters and the steps are those of the fast engine when it stopped.
    Reference {
        engine: Box<Reference>,
        fast_counters: Counters,
        fast_steps: UBig,
    },
}

/// A rewriter that runs any program, on the fast engine for as long as that accepts it.
pub struct FastWithFallback {
    engine: ActiveEngine,
    context: Context,
    /// True if the steps of each rule are counted, which the reference engine must then go on doing.
    keeps_profile: bool,
}

impl FastWithFallback {
    pub fn new(terms: &[Term], context: Context, strategy: &Strategy) -> Self {
        Self::around(Fast::new(terms, context.clone(), strategy), context, strategy)
    }

    /// Wraps a fast engine that is loaded already, and was made with this context and strategy.
    pub fn around(fast: Fast, context: Context, strategy: &Strategy) -> Self {
        Self { engine: ActiveEngine::Fast(Box::new(fast)), context, keeps_profile: strategy.profile }
    }

    fn current(&self) -> &dyn Rewriter {
        match &self.engine {
            ActiveEngine::Fast(engine) => engine.as_ref(),
            ActiveEngine::Reference { engine, .. } => engine.as_ref(),
        }
    }

    fn current_mut(&mut self) -> &mut dyn Rewriter {
        match &mut self.engine {
            ActiveEngine::Fast(engine) => engine.as_mut(),
            ActiveEngine::Reference { engine, .. } => engine.as_mut(),
        }
    }
}

impl Machine for FastWithFallback {
    fn advance(&mut self, until: Option<&UBig>, devices: &mut dyn Devices) -> Result<Pause, Stop> {
        if let ActiveEngine::Fast(fast) = &mut self.engine {
            let pause = fast.advance(until, devices)?;
            if !fast.has_declined() {
                return Ok(pause);
            }
            let defined = fast.rules_defined();
            let engine = Box::new(Reference::after(fast.as_mut(), defined, self.context.clone(), self.keeps_profile));
            self.engine = ActiveEngine::Reference { engine, fast_counters: fast.counters(), fast_steps: fast.steps() };
        }
        self.current_mut().advance(until, devices)
    }

    fn steps(&self) -> UBig {
        self.current().steps()
    }

    fn text_length(&mut self) -> u64 {
        self.current_mut().text_length()
    }

    fn text(&mut self, limit: usize) -> String {
        self.current_mut().text(limit)
    }

    fn counters(&self) -> Counters {
        let (mut counters, reference_steps) = match &self.engine {
            ActiveEngine::Fast(fast) => (fast.counters(), UBig::ZERO),
            ActiveEngine::Reference { engine, fast_counters, fast_steps } => {
                (fast_counters.clone(), engine.steps() - fast_steps)
            }
        };
        if let Some((_, performed)) = counters.iter_mut().find(|(name, _)| *name == "steps_performed") {
            *performed += &reference_steps;
        }
        counters.push(("reference_steps", reference_steps));
        counters
    }
}

impl Rewriter for FastWithFallback {
    fn last_step(&self) -> Option<Step> {
        self.current().last_step()
    }

    fn snapshot(&mut self) -> (Rules, Vec<Term>) {
        self.current_mut().snapshot()
    }

    fn profile(&mut self) -> Profile {
        self.current_mut().profile()
    }

    fn paths(&mut self) -> Paths {
        let engine = match &mut self.engine {
            ActiveEngine::Fast(engine) => return engine.paths(),
            ActiveEngine::Reference { engine, .. } => engine,
        };
        let Profile { rules, lambdas } = engine.profile();
        let counts = (0..).map(Some).zip(rules.into_iter().map(|(_, fired)| fired)).chain([(None, lambdas)]);
        counts.filter(|(_, fired)| !fired.is_zero()).map(|(rule, _)| (rule, Path::Reference)).collect()
    }
}
