//! The options for a search that outgrows one machine or one sitting.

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
    #[arg(conflicts_with_all = ["analyze", "samples", "dot", "html", "allow_import"])]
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
