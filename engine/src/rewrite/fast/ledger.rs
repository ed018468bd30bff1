//! The ledger of credit that keeps a fast path from costing much more time than it saves.
//!
//! The memo and the calls can each save many steps, but merely trying them takes time. So each keeps a [`Ledger`], in
//! units of about the time that the interpreter takes for one step. A fast path spends credit on every try, earns what a
//! success saves, and stands aside while it has no credit. The passing steps bring a small income, so that a fast path
//! that has stood aside gets another try later.
//!
//! For example, a fast path that never succeeds has earned 5,000 after a million steps. Beyond its first credit, it can
//! therefore waste only half a percent of the time.

use crate::machine::Strategy;

/// It takes this many steps to bring in one unit of credit.
const STEPS_PER_CREDIT: u64 = 200;

/// The amounts in which one ledger differs from another.
pub struct LedgerTerms {
    pub first_credit: i64,
    /// Credit is capped at this amount, which bounds the time that is lost when the fast path stops paying.
    pub most_credit: i64,
    /// Under [`Strategy::eager`], each collection of income brings this amount, however few steps have passed.
    pub eager_income: i64,
}

/// The credit of one fast path on one thread.
pub struct Ledger {
    /// The credit may be negative, because the cost of a try is often known only afterwards.
    credit: i64,
    most_credit: i64,
    /// The income of each collection, or None if the income follows the steps, as it does outside tests.
    fixed_income: Option<i64>,
    /// The time on the step clock up to which income has been collected.
    paid_until: u64,
}

impl Ledger {
    pub fn new(terms: LedgerTerms, strategy: &Strategy) -> Self {
        Self {
            credit: terms.first_credit,
            most_credit: terms.most_credit,
            fixed_income: strategy.threshold(None, Some(terms.eager_income)),
            paid_until: 0,
        }
    }

    pub fn credit(&self) -> i64 {
        self.credit
    }

    /// True if there is no credit left, so that the fast path should stand aside.
    pub fn is_exhausted(&self) -> bool {
        self.credit <= 0
    }

    /// Adds a gain to the credit, up to the cap. A negative gain is a loss.
    pub fn earn(&mut self, gain: i64) {
        self.credit = self.credit.saturating_add(gain).min(self.most_credit);
    }

    pub fn spend(&mut self, cost: i64) {
        self.credit -= cost;
    }

    /// Earns the income of the steps up to `now` on the step clock. Steps too few for a whole unit count the next time.
    pub fn collect_income(&mut self, now: u64) {
        let income = (now - self.paid_until) / STEPS_PER_CREDIT;
        self.paid_until += income * STEPS_PER_CREDIT;
        self.earn(self.fixed_income.unwrap_or(income as i64));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ledger(eager: bool) -> Ledger {
        let terms = LedgerTerms { first_credit: 10, most_credit: 100, eager_income: 7 };
        Ledger::new(terms, &Strategy { eager, ..Strategy::default() })
    }

    #[test]
    fn income_loses_no_step_between_collections() {
        let mut ledger = ledger(false);
        let credits = [199, 399, 400, 1000].map(|now| {
            ledger.collect_income(now);
            ledger.credit()
        });
        assert_eq!(credits, [10, 11, 12, 15]);
    }

    #[test]
    fn a_debt_must_be_paid_off_before_there_is_credit_again() {
        let mut ledger = ledger(false);
        ledger.spend(30);
        ledger.earn(20);
        assert!(ledger.is_exhausted());
        ledger.earn(1);
        assert!(!ledger.is_exhausted());
    }

    #[test]
    fn credit_is_capped_however_large_the_gain() {
        let mut ledger = ledger(false);
        ledger.earn(i64::MAX);
        assert_eq!(ledger.credit(), 100);
    }

    #[test]
    fn an_eager_ledger_has_an_income_without_steps() {
        let mut ledger = ledger(true);
        ledger.collect_income(0);
        assert_eq!(ledger.credit(), 17);
    }
}
