//! The options for a search that outgrows one machine or one sitting.

use std::path::{Path, PathBuf};
use std::time::Duration;

use burlap_engine::explore::{Checkpoints, Hosts, Identity, Ranks, Request, checkpoint_path};
use burlap_engine::guard::Guard;
use burlap_engine::source::Source;
use burlap_engine::stop::Stop;
use clap::Args;

use crate::cli::arguments::parse_time;
use crate::cli::messages::note;

#[derive(Args)]
#[command(next_help_heading = "Large searches")]
pub struct ScaleArguments {
    /// Spread the search over the ranks in FILE, one host:port a line. For a trusted network only
    #[arg(long, value_name = "FILE", requires = "rank")]
    #[arg(conflicts_with_all = ["analyze", "samples", "dot", "html", "allow_import", "checkpoint", "resume"])]
    hosts: Option<PathBuf>,
    /// Which line of the hosts file this process is, from 0. Rank 0 prints the report
    #[arg(long, value_name = "I", requires = "hosts")]
    rank: Option<usize>,
    /// How long to wait for a rank that is missing or silent [default: 30s]
    #[arg(long, value_name = "TIME", value_parser = parse_time, requires = "hosts")]
    rank_timeout: Option<Duration>,
    /// Save the search in DIR: at intervals, at a limit and on Ctrl-C
    #[arg(long, value_name = "DIR", group = "saved", conflicts_with_all = ["samples", "allow_import"])]
    checkpoint: Option<PathBuf>,
    /// Go on from the checkpoint in DIR, and keep saving there unless --checkpoint names another
    #[arg(long, value_name = "DIR", group = "saved", conflicts_with_all = ["samples", "allow_import"])]
    resume: Option<PathBuf>,
    /// How often to save [default: 60s]
    #[arg(long, value_name = "TIME", value_parser = parse_time, requires = "saved")]
    checkpoint_interval: Option<Duration>,
}

impl ScaleArguments {
    pub fn prints_report(&self) -> bool {
        self.rank.is_none_or(|rank| rank == 0)
    }

    /// Where the search is saved.
    pub fn folder(&self) -> Option<&Path> {
        self.checkpoint.as_deref().or(self.resume.as_deref())
    }

    pub fn checkpoints(&self, identity: &Identity) -> Result<Option<Checkpoints>, Stop> {
        let Some(folder) = self.folder() else { return Ok(None) };
        let (path, mut resume) = (checkpoint_path(folder), self.resume.clone());
        let is_same = resume.as_deref().is_some_and(|other| {
            other == folder || other.canonicalize().ok().is_some_and(|other| folder.canonicalize().ok() == Some(other))
        });
        if path.exists() && !is_same {
            return Err(Stop::fault(format!(
                "{} is there already; go on from it with --resume, or remove it",
                path.display()
            )));
        } else if !path.exists() && is_same && self.checkpoint.is_some() {
            note(format_args!("there is no {} yet, so the search starts afresh", path.display()));
            resume = None;
        }
        let interval = self.checkpoint_interval.unwrap_or(Duration::from_secs(60));
        Ok(Some(Checkpoints { folder: folder.to_owned(), resume, interval, identity: identity.clone() }))
    }

    /// The limits that shape the report must be the same on every rank. Those on time and memory are each one's own.
    pub fn join(&self, identity: Identity, request: &Request, guard: &Guard) -> Result<Option<Ranks>, Stop> {
        let Some((path, rank)) = self.hosts.as_ref().zip(self.rank) else { return Ok(None) };
        let hosts = Hosts::read(&Source::open(path, guard)?)?;
        if rank >= hosts.count() {
            return Err(Stop::fault(format!(
                "there is no --rank {rank}: {} has the ranks 0 to {}",
                path.display(),
                hosts.count() - 1
            )));
        }
        let identity = identity
            .with("--max-states", request.max_states)
            .with("--max-depth", request.max_depth)
            .with("--max-steps", guard.limits().steps.as_ref())
            .with("--max-digits", Some(guard.limits().digits));
        let patience = self.rank_timeout.unwrap_or(Duration::from_secs(30)).max(Duration::from_millis(100));
        Ranks::join(&hosts, rank, &identity, patience, guard).map(Some)
    }
}
