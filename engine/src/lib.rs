//! The machines behind [burlap](https://docs.rs/burlap).
//!
//! **Internal.** Nothing here is stable: use the `burlap` crate, which pins this one to its own version.

pub mod base;
pub mod devices;
pub mod expander;
pub mod explore;
#[cfg(feature = "jit")]
mod jit;
pub mod machine;
pub mod multiset;
pub mod net;
pub mod peephole;
pub mod rewrite;
pub mod stack;
pub mod store;

pub use dashu_int::ops;
pub use dashu_int::{IBig, UBig};
pub use serde;
