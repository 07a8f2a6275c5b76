//! Sizes as flags spell them.

use lockstep_runtime::Heap;

/// Units are powers of 1,024, however they are spelled: `64m`, `64MB` and `64MiB` are the same.
pub fn parse_size(text: &str) -> Result<u64, String> {
    let (digits, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    let shift = match unit.trim().to_ascii_lowercase().as_str() {
        "" | "b" if !digits.is_empty() => 0,
        "k" | "kb" | "kib" if !digits.is_empty() => 10,
        "m" | "mb" | "mib" if !digits.is_empty() => 20,
        "g" | "gb" | "gib" if !digits.is_empty() => 30,
        _ => return Err("write a whole number of bytes, or one with K, M or G, such as 64M".into()),
    };
    let bytes = digits.parse::<u64>().ok().and_then(|number| number.checked_mul(1 << shift));
    Ok(bytes.unwrap_or(u64::MAX))
}

pub fn parse_heap_size(text: &str) -> Result<u64, String> {
    let bytes = Some(parse_size(text)?).filter(|&bytes| bytes <= Heap::MAX_LIMIT);
    bytes.ok_or_else(|| format!("the limit is {}G", Heap::MAX_LIMIT >> 30))
}
