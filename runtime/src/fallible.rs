//! Memory that the system may refuse.

use lockstep_bytecode::LimitError;

/// Zeros that cost nothing until they are touched.
pub fn zeroed<T: bytemuck::Zeroable>(length: usize, what: &'static str) -> Result<Vec<T>, LimitError> {
    bytemuck::try_zeroed_vec(length).map_err(|()| LimitError::Refused { what, asked: length as u64 })
}

/// A copy, unless the system refuses the memory for it.
pub fn try_copy<T: Clone>(items: &[T]) -> Option<Vec<T>> {
    let mut copy = Vec::new();
    copy.try_reserve_exact(items.len()).ok()?;
    copy.extend_from_slice(items);
    Some(copy)
}
