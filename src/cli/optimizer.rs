//! The options of Caternary's optimizer.

use std::path::PathBuf;
use std::sync::Arc;

use burlap_engine::guard::Guard;
use burlap_engine::source::Source;
use burlap_engine::stop::Stop;
use burlap_frontends::caternary::Optimization;
use burlap_frontends::language::{Feature, Language};
use clap::Args;

use super::Usage;
use super::arguments::require;

#[derive(Args)]
#[command(next_help_heading = "Caternary")]
pub struct OptimizerArguments {
    /// Rewrite the program by these rules before it runs
    #[arg(long, value_name = "FILE")]
    rules: Option<PathBuf>,
    /// Make the rewritten tokens the result
    #[arg(long)]
    optimize_only: bool,
    /// How many lengths the run variables of a rule may try in one scan [default: 100000]
    #[arg(long, value_name = "N")]
    max_backtracks: Option<u64>,
}

impl OptimizerArguments {
    pub fn check(&self, language: Language) -> Result<(), Usage> {
        let options = [
            ("--rules", self.rules.is_some()),
            ("--optimize-only", self.optimize_only),
            ("--max-backtracks", self.max_backtracks.is_some()),
        ];
        require(language, Feature::Optimizer, &options)
    }

    pub fn read(&self, guard: &Guard) -> Result<Optimization, Stop> {
        let rules = self.rules.as_deref().map(|path| Source::open(path, guard).map(Arc::new)).transpose()?;
        Ok(Optimization { rules, only: self.optimize_only, max_backtracks: self.max_backtracks })
    }
}
