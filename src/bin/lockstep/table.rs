//! Text in columns.

/// Lines up `rows` under `header`. `alignment` has a `<` or a `>` for each column.
pub fn table<const N: usize>(
    header: [&str; N],
    alignment: &str,
    rows: impl IntoIterator<Item = [String; N]>,
) -> String {
    let rows: Vec<_> = [header.map(String::from)].into_iter().chain(rows).collect();
    let widest = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: [usize; N] = std::array::from_fn(widest);
    let line = |row: &[String; N]| {
        let cells = row.iter().zip(widths).zip(alignment.chars()).map(|((cell, width), side)| {
            let padding = " ".repeat(width - cell.chars().count());
            if side == '<' { format!("  {cell}{padding}") } else { format!("  {padding}{cell}") }
        });
        cells.collect::<String>().trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}
