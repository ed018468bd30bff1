//! PNML, the exchange format of Petri nets (ISO/IEC 15909-2): place/transition nets, with inhibitor arcs.
//!
//! This folder reads a file into the engine's [`Net`], whose reachable markings can then be searched or counted. The
//! `burlap` crate reaches it through [`Pnml`]. A *label* is PNML's word for any property of a place, a transition or an
//! arc, such as its name or its weight. Editors differ in how they write labels, and add their own. The reader accepts
//! those forms, but refuses or warns of whatever could make the results differ from the editor's.
//!
//! | Part | Job |
//! |---|---|
//! | [`entities`], [`xml`] | Parse the XML in bounded memory, and make errors that point into it |
//! | [`labels`] | Read a label, in each of the ways that editors write one |
//! | [`extensions`], [`timing`] | Refuse what would change the meaning of a net: colours, time, capacities and priorities |
//! | [`vocabulary`] | Warn of every label that is neither read nor known to be harmless |
//! | [`pages`] | Gather the nodes and arcs of all pages and subnets |
//! | [`reader`] | Drive all the above, and build the net |
//! | [`goal`] | Read the tokens that a search is to look for |
//!
//! Nothing here recurses on the depth of the document.

mod entities;
mod extensions;
mod goal;
mod labels;
mod pages;
mod reader;
mod timing;
mod vocabulary;
mod xml;

use std::sync::Arc;

use burlap_engine::base::{Guard, Reservation, Source, Stop, interruptibly};
use burlap_engine::explore::{Confluence, Space};
use burlap_engine::machine::{Context, Strategy};
use burlap_engine::net::{self, Goal, Markings, Net};

use crate::explore::{Explorable, SpaceOptions};
use crate::run::{Runnable, Session};

/// The language PNML, which has no options.
#[derive(Clone, Debug, Default)]
pub struct Pnml;

impl Pnml {
    /// Returns the error for every command that follows a single run, such as `run` or `step`.
    pub fn has_no_run() -> Stop {
        Stop::misuse("a net fires its transitions in any order, so it has no single run; use `burlap explore`")
    }
}

/// A file up to this many bytes is parsed in a moment, so it needs no thread.
const SHORT_FILE: usize = 1 << 16;

/// Reads a net within the limits. The XML parser cannot be stopped once it has begun, so a long file is read on another
/// thread while this one watches the clock and the interrupt.
fn read(source: &Source, guard: &Arc<Guard>) -> Result<Net, Stop> {
    if source.text().len() <= SHORT_FILE {
        return reader::read(source, guard);
    }
    // The thread may outlive this call, so it needs a copy of the text.
    guard.room_for(source.text().len() as u64)?;
    let source = source.clone();
    interruptibly(guard, move |guard| {
        let mut copy = Reservation::new(guard);
        copy.set(source.text().len());
        reader::read(&source, guard)
    })
}

impl Runnable for Pnml {
    fn load<'a>(&self, _: &'a Source, _: &Strategy, _: &Context) -> Result<Box<dyn Session + 'a>, Stop> {
        Err(Self::has_no_run())
    }
}

impl Explorable for Pnml {
    fn space(
        &self,
        source: &Source,
        options: &SpaceOptions,
        _: &Strategy,
        context: &Context,
    ) -> Result<Box<dyn Space>, Stop> {
        let (net, goal) = self.net(source, options, context)?;
        Ok(Box::new(Markings::new(net, goal, &context.guard)?))
    }

    fn is_net(&self, _: &SpaceOptions) -> bool {
        true
    }

    fn confluence(
        &self,
        source: &Source,
        _: &SpaceOptions,
        _: &Strategy,
        context: &Context,
    ) -> Result<Confluence, Stop> {
        Ok(net::confluence(&read(source, &context.guard)?))
    }

    fn net(&self, source: &Source, options: &SpaceOptions, context: &Context) -> Result<(Net, Option<Goal>), Stop> {
        let net = read(source, &context.guard)?;
        let goal = options.pattern().map(|pattern| goal::read(&pattern, &net)).transpose()?;
        Ok((net, goal))
    }
}
