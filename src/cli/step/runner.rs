//! The program's side of the stepper. It only ever runs forwards: recent pages are kept, and an older one is reached by
//! starting over, which the fast engines do in moments.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Receiver, Sender};

use burlap_engine::devices::{self, Devices, EventSource, Input, Peripherals, Permissions, Recorder, Script};
use burlap_engine::guard::Guard;
use burlap_engine::machine::{Context, Pause};
use burlap_engine::source::Source;
use burlap_engine::stop::{Limit, Stop};
use burlap_engine::{IBig, UBig};
use burlap_frontends::language::{Language, Session, Settings};
use burlap_frontends::run::cause;
use burlap_frontends::scene::{Ink, Scene};

use super::journal::{Answers, Journal};

const MOST_PAGES: usize = 500;
/// How much of a final state is shown.
const FINAL_BYTES: usize = 16 << 10;

#[derive(Clone)]
pub enum Order {
    By(i64),
    /// None is the end.
    To(Option<UBig>),
    /// On to the next step whose rule holds this text or, if that is empty, is the present one.
    Rule(String),
}

/// The program at one step.
#[derive(Clone, Default)]
pub struct Page {
    pub steps: UBig,
    pub scene: Scene,
    pub output: String,
    /// Why there is no next step.
    pub ending: Option<String>,
    rule: Option<String>,
}

pub enum News {
    /// With how many orders it answers.
    Page(Box<Page>, usize),
    Progress(UBig),
    /// A command may have written to the terminal.
    Damage,
}

pub struct Stage {
    pub language: Language,
    pub source: Source,
    pub settings: Settings,
    pub script: Option<Script>,
    pub input: String,
    pub permissions: Permissions,
    pub guard: Arc<Guard>,
}

/// What outlasts one run of the program.
struct Desk<'a> {
    orders: Receiver<Order>,
    news: &'a Sender<News>,
    /// The order in hand, and how many have gone into it.
    order: Option<(Order, usize)>,
    /// One that was read too early.
    held: Option<Order>,
    shown: Page,
    pages: BTreeMap<UBig, Page>,
}

impl Stage {
    /// Until nobody gives orders any more.
    pub fn serve(&self, orders: Receiver<Order>, news: &Sender<News>) {
        let (order, mut answers) = (Some((Order::By(0), 1)), Answers::new());
        let mut desk = Desk { orders, news, order, held: None, shown: Page::default(), pages: BTreeMap::new() };
        while desk.order.is_some() {
            let mut console = Recorder::new(&self.guard);
            let peripherals = Peripherals {
                permissions: self.permissions.clone(),
                events: self
                    .script
                    .clone()
                    .map_or(EventSource::None("the stepper opens no window".to_owned()), EventSource::Script),
                ..Peripherals::new(&mut console, Input::text(&self.input))
            };
            devices::serve(peripherals, &self.guard, |devices| {
                self.run(&mut desk, Journal::new(devices, &mut answers, news))
            });
        }
    }

    /// Follows orders until one needs the program to start over.
    fn run(&self, desk: &mut Desk, journal: Journal<'_>) {
        let context = Context::new(Arc::clone(&self.guard));
        let mut run = match self.language.load(&self.source, &self.settings, &context) {
            Ok(session) => Run { session, journal, ending: None, is_broken: false, guard: &self.guard },
            Err(_) => return desk.answer(desk.shown.clone(), &self.guard),
        };
        while let Some((order, _)) = desk.order.clone() {
            let target = match order {
                Order::By(count) => {
                    Some(UBig::try_from(IBig::from(desk.shown.steps.clone()) + count).unwrap_or_default())
                }
                Order::To(target) => target,
                Order::Rule(_) => Some(desk.shown.steps.clone()),
            };
            let known = target.as_ref().and_then(|target| desk.pages.get(target));
            let page = match (known, &desk.order) {
                (Some(page), Some((Order::By(_) | Order::To(_), _))) => page.clone(),
                _ if run.is_broken || target.as_ref().is_some_and(|target| *target < run.steps()) => return,
                (_, Some((Order::Rule(text), count))) => {
                    run.advance(target.as_ref());
                    let found =
                        run.seek(if text.is_empty() { desk.shown.rule.as_deref().unwrap_or_default() } else { text });
                    if let Some(steps) = found {
                        desk.order = Some((Order::To(Some(steps)), *count));
                        continue;
                    }
                    run.page()
                }
                _ => {
                    run.advance(target.as_ref());
                    run.page()
                }
            };
            if !run.is_broken {
                desk.keep(&page);
            }
            desk.answer(page, &self.guard);
        }
    }
}

impl Desk<'_> {
    fn keep(&mut self, page: &Page) {
        self.pages.insert(page.steps.clone(), page.clone());
        if self.pages.len() > MOST_PAGES {
            let is_early = self.pages.range(..&page.steps).count() < MOST_PAGES / 2;
            drop(if is_early { self.pages.pop_last() } else { self.pages.pop_first() });
        }
    }

    /// Shows the page, and waits for the next order. A key that is held down makes one long move.
    fn answer(&mut self, page: Page, guard: &Guard) {
        let mut answered = self.order.take().map_or(0, |(_, count)| count);
        if guard.limits().interrupt.swap(false, Relaxed) {
            answered += self.orders.try_iter().chain(self.held.take()).count();
        }
        self.shown = page.clone();
        drop(self.news.send(News::Page(Box::new(page), answered)));
        self.order = self.held.take().or_else(|| self.orders.recv().ok()).map(|order| (order, 1));
        while let Some((Order::By(sum), count)) = self.order.as_mut().filter(|_| self.held.is_none()) {
            match self.orders.try_recv() {
                Ok(Order::By(more)) if more.signum() == sum.signum() => (*sum, *count) = (*sum + more, *count + 1),
                Ok(other) => self.held = Some(other),
                Err(_) => break,
            }
        }
        guard.restart();
    }
}

struct Run<'a, 'b> {
    session: Box<dyn Session + 'a>,
    journal: Journal<'b>,
    ending: Option<String>,
    /// It was stopped from outside, perhaps within a step, so it cannot go on.
    is_broken: bool,
    guard: &'a Guard,
}

impl Run<'_, '_> {
    fn steps(&mut self) -> UBig {
        self.session.machine().steps()
    }

    fn end(&mut self, stop: Stop) {
        self.is_broken = stop.is_untimely();
        let stop = if let Stop::Fault(fault) = stop { Stop::Fault(self.session.locate(fault)) } else { stop };
        let plain = if self.is_broken { "stopped" } else { "done" };
        self.ending = Some(cause(Some(&stop)).map_or(plain.to_owned(), |cause| cause.to_string()));
    }

    fn advance(&mut self, target: Option<&UBig>) {
        let limit = self.guard.limits().steps.as_ref();
        if self.ending.is_none() {
            match self.session.machine().advance(target.into_iter().chain(limit).min(), &mut self.journal) {
                Ok(Pause::AtStep) if limit == Some(&self.steps()) => {
                    self.end(Limit::Steps(limit.cloned().unwrap_or_default()).into())
                }
                Ok(Pause::AtStep) => {}
                Ok(Pause::Done) => self.end(Stop::Quit),
                Err(stop) => self.end(stop),
            }
        }
    }

    /// The next step, after the present one, whose rule holds the text.
    fn seek(&mut self, text: &str) -> Option<UBig> {
        let (start, holds) = (self.steps(), |rule: Option<String>| rule.is_some_and(|rule| rule.contains(text)));
        while self.ending.is_none() {
            let steps = self.steps();
            if steps > start && holds(self.session.rule_ahead()) {
                return Some(steps);
            }
            // A machine looks at its limits only now and then, and each step here may be slow.
            self.guard.check().and_then(|()| self.journal.pulse(&steps)).unwrap_or_else(|stop| self.end(stop));
            self.advance(Some(&(&steps + 1u8)));
            if steps > start && !self.is_broken && holds(self.session.rule_behind()) {
                return Some(steps);
            }
        }
        None
    }

    fn page(&mut self) -> Page {
        let scene = if self.ending.is_none() { self.session.scene().map_err(|stop| self.end(stop)).ok() } else { None };
        let scene = scene.unwrap_or_else(|| Scene {
            state: vec![(Ink::Plain, self.session.machine().text(FINAL_BYTES))],
            ..Scene::default()
        });
        let rule =
            self.session.rule_ahead().or_else(|| Some(scene.rule.iter().map(|(_, text)| text.as_str()).collect()));
        Page { steps: self.steps(), scene, output: self.journal.output.clone(), ending: self.ending.clone(), rule }
    }
}
