//! Superinstructions: pairs of shapes that share one handler, and so save a dispatch.

use super::Shape;

/// Each shape of a first list is paired with each of the second.
pub(super) const PAIRS: &[(&[Shape], &[Shape])] = &[];
