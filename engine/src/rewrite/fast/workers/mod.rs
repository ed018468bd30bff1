//! Parallelism: idle workers run the lists that lie right of the cursor alone, and the cursor takes what they have when
//! it arrives, finished or not. [`speculation`] offers the jobs and takes their results; the [`pool`] gives them turns.

mod pool;
mod speculation;

pub use pool::{Job, JobProgress, Serve, WorkerPool};
pub use speculation::Speculation;
