//! The options that say how one program is to run, for `run`, `step` and `repl`.

use burlap_frontends::language::{Language, Settings};
use clap::Args;

use super::Usage;
use super::arguments::{ChoiceArguments, LimitArguments, PermissionArguments, SpeedArguments};
use super::optimizer::OptimizerArguments;

#[derive(Args)]
pub struct Conduct {
    #[command(flatten)]
    pub permissions: PermissionArguments,
    #[command(flatten)]
    pub limits: LimitArguments,
    #[command(flatten)]
    speed: SpeedArguments,
    #[command(flatten)]
    choice: ChoiceArguments,
    #[command(flatten)]
    pub optimizer: OptimizerArguments,
}

impl Conduct {
    /// Without the optimizer's rules, which are read within the limits.
    pub fn settings(&self, language: Language) -> Result<Settings, Usage> {
        self.choice.check(language)?;
        self.optimizer.check(language)?;
        Ok(Settings { strategy: self.speed.strategy(), choice: self.choice.policy()?, ..Settings::default() })
    }
}
