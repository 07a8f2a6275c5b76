//! The marked regions of a Markdown file.

use anyhow::{Result, bail, ensure};

/// Replaces what stands between `<!-- begin NAME -->` and `<!-- end NAME -->`.
pub fn rewrite(text: &str, name: &str, contents: &str) -> Result<String> {
    let (begin, end) = (format!("<!-- begin {name} -->"), format!("<!-- end {name} -->"));
    for marker in [&begin, &end] {
        let count = text.matches(marker).count();
        ensure!(count == 1, "RESULTS.md must have `{marker}` once, and has it {count} times");
    }
    let parts = text.split_once(&begin).and_then(|(before, rest)| Some((before, rest.split_once(&end)?)));
    let Some((before, (old, after))) = parts else { bail!("RESULTS.md has `{end}` before `{begin}`") };
    ensure!(!old.contains("<!-- begin "), "another region begins inside `{name}` in RESULTS.md");
    Ok(format!("{before}{begin}\n\n{}\n\n{end}{after}", contents.trim()))
}

#[cfg(test)]
mod tests {
    use super::rewrite;

    #[test]
    fn only_the_named_region_changes() {
        let other = "\nprose\n<!-- begin ab -->kept<!-- end ab -->\n";
        let once = rewrite(&format!("top\n<!-- begin a -->old<!-- end a -->{other}"), "a", "new\n").unwrap();
        assert_eq!(once, format!("top\n<!-- begin a -->\n\nnew\n\n<!-- end a -->{other}"));
        assert_eq!(rewrite(&once, "a", "new\n").unwrap(), once);
    }

    #[test]
    fn damaged_markers_are_refused() {
        for (text, reason) in [
            ("<!-- begin a -->", "0 times"),
            ("<!-- begin a --><!-- begin a --><!-- end a -->", "2 times"),
            ("<!-- end a --><!-- begin a -->", "before"),
            ("<!-- begin a --><!-- begin b --><!-- end b --><!-- end a -->", "inside"),
        ] {
            assert!(rewrite(text, "a", "").unwrap_err().to_string().contains(reason), "{text}");
        }
    }
}
