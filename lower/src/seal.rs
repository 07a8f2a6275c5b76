//! Seals, which let machine code check all the keys of a record in one comparison.
//!
//! A seal is a number for a list of keys. Machine code writes it in a hash when it makes that, or when it has first found those
//! keys there. It only saves work, so no other engine need know of it. A heap may meet any number of engines, and so the numbers
//! are the same throughout the process.

use std::sync::{LazyLock, Mutex, PoisonError};

use crate::Map;

/// The most keys in a seal.
pub(crate) const MAX_KEYS: usize = 12;

/// A list of keys, and its number.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Seal {
    /// Never zero, which is what a hash has at first.
    pub number: u16,
    /// The payloads of a hash's [named](lockstep_runtime::heap::Hash::named) keys.
    pub keys: Box<[u64]>,
}

impl Seal {
    /// The seal for some keys, unless the numbers have run out. Seals are never freed, and at most take 12 MiB.
    pub(crate) fn of(keys: &[u64]) -> Option<&'static Seal> {
        static SEALS: LazyLock<Mutex<Map<&[u64], &Seal>>> = LazyLock::new(Mutex::default);
        let mut seals = SEALS.lock().unwrap_or_else(PoisonError::into_inner);
        seals.get(keys).copied().or_else(|| {
            let seal = &*Box::leak(Box::new(Seal {
                number: u16::try_from(seals.len() + 1).ok()?,
                keys: keys.into(),
            }));
            seals.insert(&seal.keys, seal);
            Some(seal)
        })
    }
}
