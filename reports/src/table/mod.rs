//! Results for a terminal.

mod check;
mod conform;
mod diff;
pub mod explanation;
mod mutate;
mod run;
mod statistics;

pub use check::{check, overview};
pub use run::{graph_listing, graph_summary, run_failure, run_results};
pub use statistics::statistics;

use crate::formats::text;
use tabled::builder::Builder;
use tabled::grid::util::string::get_line_width;
use tabled::settings::object::Columns;
use tabled::settings::width::Wrap;
use tabled::settings::{Alignment, Padding, Style};

/// The columns of a terminal that a table may take.
pub const WIDTH: usize = 80;
const GUTTER: usize = 2;
const NARROWEST: usize = 6;
const MAX_CELL: usize = 2_000;

/// A table whose `numeric` columns stand to the right. The others wrap, so that it fits.
pub fn grid<const N: usize>(
    header: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
    numeric: &[usize],
) -> String {
    let rows = [header.map(str::to_owned)].into_iter().chain(rows);
    let rows: Vec<_> = rows.map(|row| row.map(|cell| text::line(&text::clip(&cell, MAX_CELL)))).collect();
    let widest = |column: usize| rows.iter().map(|row| get_line_width(&row[column])).max().unwrap_or(0);
    let widths: [usize; N] = fit(std::array::from_fn(widest), numeric);
    let wrap = |(cell, width): (&String, usize)| {
        if get_line_width(cell) <= width {
            return cell.clone();
        }
        text::block(&Wrap::wrap(cell, width, true).lines().map(str::trim).collect::<Vec<_>>().join("\n"))
    };
    let mut table = Builder::from_iter(rows.iter().map(|row| row.iter().zip(widths).map(wrap))).build();
    table.with(Style::empty()).with(Padding::new(GUTTER, 0, 0, 0));
    for &column in numeric {
        table.modify(Columns::one(column), Alignment::right());
    }
    table.to_string().lines().map(|line| format!("{}\n", line.trim_end())).collect()
}

/// Narrows the widest columns of text until the table fits.
fn fit<const N: usize>(mut widths: [usize; N], numeric: &[usize]) -> [usize; N] {
    while widths.iter().sum::<usize>() + N * GUTTER > WIDTH {
        let yields = |column: &usize| !numeric.contains(column) && widths[*column] > NARROWEST;
        let Some(widest) = (0..N).filter(yields).max_by_key(|&column| widths[column]) else { break };
        widths[widest] -= 1;
    }
    widths
}

/// A count with its thousands set apart.
pub fn count(number: u64) -> String {
    let digits = number.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    groups.join(",")
}

/// `1 lemma`, `2 lemmas`.
pub fn counted(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", count(number), if number == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wide_table_wraps_and_loses_nothing() {
        let row = ["x".repeat(150), "語".repeat(70), "many words ".repeat(12), "1,000,000".to_owned()];
        let table = grid(["a", "b", "c", "d"], [row], &[3]);
        assert!(table.lines().all(|line| get_line_width(line) <= WIDTH), "{table}");
        let counts = ["x", "語", "words", "1,000,000"].map(|part| table.matches(part).count());
        assert_eq!(counts, [150, 70, 12, 1], "{table}");
    }

    #[test]
    fn a_cell_cannot_start_a_row() {
        assert_eq!(grid(["a"], [["b\nc".to_owned()]], &[]), "  a\n  b\\nc\n");
    }
}
