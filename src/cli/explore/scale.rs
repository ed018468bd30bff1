//! The flags of `burlap explore` for a search that outgrows one machine or one sitting.
//!
//! A *rank* is one of several processes that share a search; the user starts each with the same hosts file. A
//! *checkpoint* is a folder from which a search can be resumed. The doc comments on the fields are the text of
//! `--help`.

use crate::cli::arguments::{Given, LimitArguments};
use burlap::{Error, Search, bench::parse_time};
use clap::Args;
use std::path::{Path, PathBuf};
use std::time::Duration;

#[derive(Args)]
#[command(next_help_heading = "Large searches")]
pub struct ScaleArguments {
    /// Spread the search over the ranks in FILE, one host:port a line. For a trusted network only
    #[arg(long, value_name = "FILE", requires = "rank")]
    hosts: Option<PathBuf>,
    /// Which line of the hosts file this process is, from 0. Rank 0 prints the report
    #[arg(long, value_name = "I", requires = "hosts")]
    rank: Option<usize>,
    /// How long to wait for a rank that is missing or silent [default: 30s]
    #[arg(long, value_name = "TIME", value_parser = parse_time, requires = "hosts")]
    rank_timeout: Option<Duration>,
    /// Save the search in DIR: at intervals, at a limit and on Ctrl-C
    #[arg(long, value_name = "DIR", group = "saved")]
    checkpoint: Option<PathBuf>,
    /// Go on from the checkpoint in DIR, and keep saving there unless --checkpoint names another
    #[arg(long, value_name = "DIR", group = "saved")]
    resume: Option<PathBuf>,
    /// How often to save [default: 60s]
    #[arg(long, value_name = "TIME", value_parser = parse_time, requires = "saved")]
    checkpoint_interval: Option<Duration>,
}

impl ScaleArguments {
    /// Returns false on every rank but the first, because only that one learns the outcomes.
    pub fn prints_report(&self) -> bool {
        self.rank.is_none_or(|rank| rank == 0)
    }

    /// Returns the folder in which the search is saved, if it is.
    pub fn folder(&self) -> Option<&Path> {
        self.checkpoint.as_deref().or(self.resume.as_deref())
    }

    /// Adds these options to `search`. This fails if the hosts file cannot be read within the `limits`.
    pub fn apply(&self, search: Search, limits: &LimitArguments) -> Result<Search, Error> {
        let hosts = self.hosts.as_deref().map(|path| limits.open(path)).transpose()?;
        Ok(search
            .with(hosts.zip(self.rank), |search, (hosts, rank)| search.cluster(hosts, rank))
            .with(self.rank_timeout, Search::rank_timeout)
            .with(&self.checkpoint, Search::checkpoint)
            .with(&self.resume, Search::resume)
            .with(self.checkpoint_interval, Search::checkpoint_interval))
    }
}
