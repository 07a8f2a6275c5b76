//! Plain data, and the reading of text. Nothing here knows of words.

pub mod heap;
pub mod layout;
pub mod number;
pub mod paths;
pub mod scan;
pub mod throw;
pub mod uncaught;

/// Hashes with a random seed, so that no choice of names makes lookups slow.
pub type Map<K, V> = std::collections::HashMap<K, V, foldhash::fast::RandomState>;

/// A well-formed flag.
pub fn flag(condition: bool) -> u64 {
    u64::from(condition).wrapping_neg()
}
