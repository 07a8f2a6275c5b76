//! A guest's memory as a call sees it: every access is checked, and every change can be noted for other runs.

use std::ops::Range;

use super::failure::{Errno, Failure, Result};

/// One read or write moves no more than this, from no more than so many buffers. A guest must expect short ones.
const MAX_TRANSFER: u32 = 1 << 27;
const MAX_BUFFERS: usize = 1024;
/// A path is copied on its way to the system, which takes none that is nearly so long.
const MAX_PATH: u32 = 1 << 16;

pub(super) struct Memory<'a> {
    bytes: &'a mut [u8],
    /// The places that were written to, if anyone wants to know.
    pub changes: Option<Vec<Span>>,
}

/// Some bytes of memory, not yet checked.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub address: u32,
    pub length: u32,
}

impl<'a> Memory<'a> {
    pub fn new(bytes: &'a mut [u8]) -> Self {
        Memory { bytes, changes: None }
    }

    /// The same memory, noting its changes.
    pub fn watched(&mut self) -> Memory<'_> {
        Memory { bytes: self.bytes, changes: Some(Vec::new()) }
    }

    pub fn size(&self) -> usize {
        self.bytes.len()
    }

    fn range(&self, address: u32, length: u32) -> Result<Range<usize>> {
        let end = u64::from(address) + u64::from(length);
        if end > self.size() as u64 {
            return Err(Failure::trap(format_args!("memory out of bounds: {length} bytes at {address:#x}")));
        }
        Ok(address as usize..end as usize)
    }

    pub fn bytes(&self, address: u32, length: u32) -> Result<&[u8]> {
        Ok(&self.bytes[self.range(address, length)?])
    }

    /// Bytes that a call has to go through, of which there may not be absurdly many.
    fn input(&self, address: u32, length: u64) -> Result<&[u8]> {
        if length > MAX_TRANSFER.into() {
            return Err(Errno::NOMEM.into());
        }
        self.bytes(address, length as u32)
    }

    pub fn path(&self, address: u32, length: u32) -> Result<&str> {
        let bytes = self.input(address, length.into())?;
        if length > MAX_PATH {
            return Err(Errno::NAMETOOLONG.into());
        }
        Ok(str::from_utf8(bytes).map_err(|_| Errno::ILSEQ)?)
    }

    /// An array of records of `SIZE` bytes.
    pub fn records<const SIZE: usize>(
        &self,
        address: u32,
        count: u32,
        alignment: u32,
    ) -> Result<&[[u8; SIZE]]> {
        if count == 0 {
            return Ok(&[]);
        }
        check_alignment(address, alignment)?;
        Ok(self.input(address, u64::from(count) * SIZE as u64)?.as_chunks().0)
    }

    /// The buffers that an array of vectors points to: none that is empty, and as many as one transfer takes.
    pub fn buffers(&self, vectors: u32, count: u32) -> Result<Vec<Span>> {
        let (mut buffers, mut room) = (Vec::new(), MAX_TRANSFER);
        for vector in self.records::<8>(vectors, count, 4)? {
            let [address, length] = [0, 4].map(|offset| u32::from_le_bytes(field(vector, offset)));
            if room == 0 || buffers.len() == MAX_BUFFERS {
                break;
            }
            if length > 0 {
                buffers.push(Span { address, length: length.min(room) });
                room = room.saturating_sub(length);
            }
        }
        Ok(buffers)
    }

    /// Lets `source` write to the start of `span`. Both give the count of bytes written.
    pub fn fill(&mut self, span: Span, source: impl FnOnce(&mut [u8]) -> Result<usize>) -> Result<u32> {
        let range = self.range(span.address, span.length)?;
        let length = source(&mut self.bytes[range])? as u32;
        if let Some(changes) = &mut self.changes {
            changes.push(Span { length, ..span });
        }
        Ok(length)
    }

    pub fn store(&mut self, address: u32, bytes: &[u8]) -> Result {
        let length = u32::try_from(bytes.len()).map_err(|_| Errno::OVERFLOW)?;
        let copy = |buffer: &mut [u8]| {
            buffer.copy_from_slice(bytes);
            Ok(bytes.len())
        };
        self.fill(Span { address, length }, copy).map(drop)
    }

    pub fn store_u32s(&mut self, address: u32, values: &[u32]) -> Result {
        check_alignment(address, 4)?;
        self.store(address, &values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>())
    }

    /// Stores a number, or a record. WASI pads its records so that narrow fields can be packed into these.
    pub fn store_u64s(&mut self, address: u32, values: &[u64]) -> Result {
        check_alignment(address, 8)?;
        self.store(address, &values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>())
    }
}

/// The bytes of a field of a record.
pub(super) fn field<const SIZE: usize>(record: &[u8], offset: usize) -> [u8; SIZE] {
    std::array::from_fn(|index| record[offset + index])
}

fn check_alignment(address: u32, alignment: u32) -> Result {
    if !address.is_multiple_of(alignment) {
        return Err(Failure::trap(format_args!(
            "the pointer {address:#x} is not aligned to {alignment} bytes"
        )));
    }
    Ok(())
}
