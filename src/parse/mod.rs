//! Text to typed values, and the inference that chooses the types.
//!
//! A column has a [`Rule`], which is what the user said, and [`Evidence`], which is what its
//! values have shown so far. Together they give a [`Reading`]. A [`Builder`] parses under one
//! reading while it adds to the evidence, and says when the two no longer agree.

mod builder;
mod evidence;
pub mod fast;
pub mod moment;
pub mod number;
mod padding;
pub mod pattern;
mod prepare;
pub mod reading;
mod refusal;
pub mod rounding;
mod rule;
pub mod storage;

pub use self::builder::{BadCell, Builder, Cells};
pub use self::evidence::{Doubt, Evidence};
pub use self::reading::{Form, Reading};
pub use self::refusal::Refusal;
pub use self::rule::{Rule, constant_type};
pub use self::storage::{Decoded, Stored};
