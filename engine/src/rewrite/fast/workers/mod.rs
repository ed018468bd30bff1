//! Parallelism for Modal's fast engine.
//!
//! Modal takes its steps from left to right, at a *cursor*. But many lists run *alone*: their steps do not depend on
//! their surroundings, so they can be computed early. Idle worker threads run such lists right of the cursor, and the
//! cursor takes what they have when it arrives, finished or not. The result and the step count are those of one thread.
//!
//! [`speculation`] offers the jobs and takes their results, and the [`pool`] gives the jobs turns on its threads.

mod pool;
mod speculation;

pub use pool::{Job, JobProgress, Serve, WorkerPool};
pub use speculation::Speculation;
