//! Where compiled code is kept, and pointers into it.

/// Points at an element of a unit's code.
///
/// An engine keeps a unit's code on the heap, and neither changes nor frees it while anything runs. Jumps stay
/// within a unit, and control never runs past its last instruction, so a pointer always has something to point at.
#[repr(transparent)]
pub(crate) struct Pointer<T>(*const T);

impl<T> Pointer<T> {
    pub fn to(element: &T) -> Self {
        Pointer(element)
    }

    /// The pointer to the first of some elements, which can also reach the others.
    pub fn to_first(elements: &[T]) -> Self {
        Pointer(elements.as_ptr())
    }

    #[inline(always)]
    pub fn get<'code>(self) -> &'code T {
        // SAFETY: see the type's documentation.
        unsafe { &*self.0 }
    }

    /// The pointer to the element at `index`, which need not be there yet. It can also reach its neighbours.
    #[allow(clippy::ptr_arg, reason = "a slice would not cover the spare capacity")]
    pub fn into_unit(code: &Vec<T>, index: usize) -> Self {
        Pointer(code.as_ptr().wrapping_add(index))
    }

    /// Points at the first field of a `repr(C)` element, or back at the element.
    #[inline(always)]
    pub fn cast<U>(self) -> Pointer<U> {
        Pointer(self.0.cast())
    }

    #[inline(always)]
    pub fn skip(self, elements: usize) -> Self {
        Pointer(self.0.wrapping_add(elements))
    }

    /// The form in which the driver's links and the calls in progress hold it.
    #[inline(always)]
    pub fn address(self) -> usize {
        self.0.expose_provenance()
    }

    #[inline(always)]
    pub fn from_address(address: usize) -> Self {
        Pointer(std::ptr::with_exposed_provenance(address))
    }
}

impl<T> Clone for Pointer<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Pointer<T> {}

// SAFETY: it is a shared reference in all but its lifetime, and moves between threads only with the engine that owns the code.
unsafe impl<T: Sync> Send for Pointer<T> {}
// SAFETY: likewise.
unsafe impl<T: Sync> Sync for Pointer<T> {}

/// Room for a unit's code. It is set aside first, so that a jump can hold its target's address.
pub(crate) struct Room<I> {
    code: Vec<I>,
    /// The positions of the unit's entries.
    entries: Vec<usize>,
}

impl<I> Room<I> {
    pub fn new(length: usize, entries: Vec<usize>) -> Self {
        Room { code: Vec::with_capacity(length), entries }
    }

    pub fn address(&self, position: usize) -> usize {
        Pointer::into_unit(&self.code, position).address()
    }

    /// Fills the room, keeps it with the engine's other units, and gives the addresses of its entries.
    pub fn install(mut self, code: impl Iterator<Item = I>, units: &mut Vec<Vec<I>>) -> Option<Vec<usize>> {
        self.code.extend(code);
        let addresses = self.entries.iter().map(|&entry| self.address(entry)).collect();
        units.push(self.code);
        Some(addresses)
    }
}
