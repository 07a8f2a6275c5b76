//! The fields that sections are made of: unsigned LEB128 numbers, and runs of bytes led by their length.

#[derive(Default)]
pub(super) struct Writer(pub Vec<u8>);

impl Writer {
    pub fn number(&mut self, number: impl Into<u64>) -> &mut Self {
        let mut rest = number.into();
        while rest >= 0x80 {
            self.0.push(rest as u8 | 0x80);
            rest >>= 7;
        }
        self.0.push(rest as u8);
        self
    }

    pub fn bytes(&mut self, bytes: impl AsRef<[u8]>) -> &mut Self {
        self.number(bytes.as_ref().len() as u64).0.extend_from_slice(bytes.as_ref());
        self
    }
}

/// Each method gives `None` if the field is cut short, or does not fit its type.
pub(super) struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    pub fn number<T: TryFrom<u64>>(&mut self) -> Option<T> {
        let size = self.0.iter().take(10).position(|&byte| byte < 0x80)? + 1;
        let digits = self.0.split_off(..size)?.iter().rev();
        let number = digits.fold(0, |number, &byte| number << 7 | u128::from(byte & 0x7F));
        u64::try_from(number).ok()?.try_into().ok()
    }

    pub fn bytes(&mut self) -> Option<&'a [u8]> {
        let length: usize = self.number()?;
        self.0.split_off(..length)
    }

    pub fn text(&mut self) -> Option<String> {
        str::from_utf8(self.bytes()?).ok().map(str::to_owned)
    }
}

/// How one kind of entry is held in a file.
pub(super) struct Section {
    pub tag: &'static [u8; 4],
    /// Writes every entry.
    pub write: fn(&crate::Program, &mut Writer),
    /// Reads one entry.
    pub read: fn(&mut crate::Program, &mut Reader) -> Option<()>,
}
