//! Results as Markdown tables that also read well in a terminal.

use std::fmt;

/// A titled table whose first row is its heading.
#[derive(Debug)]
pub struct Table {
    title: String,
    rows: Vec<Vec<String>>,
}

impl Table {
    /// A table with no rows yet.
    pub fn new(title: &str, heading: &[&str]) -> Table {
        let heading = heading.iter().map(|&name| name.to_owned()).collect();
        Table {
            title: title.to_owned(),
            rows: vec![heading],
        }
    }

    /// Adds a row, with `name` in the first column and a cell for each other column.
    pub fn row(&mut self, name: impl ToString, others: impl IntoIterator<Item = impl ToString>) {
        let mut cells = vec![name.to_string()];
        cells.extend(others.into_iter().map(|cell| cell.to_string()));
        assert_eq!(cells.len(), self.rows[0].len());
        self.rows.push(cells);
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = |column: usize| {
            self.rows
                .iter()
                .map(|row| row[column].chars().count())
                .max()
        };
        let widths: Vec<_> = (0..self.rows[0].len()).filter_map(width).collect();
        let rule: Vec<_> = widths.iter().map(|&width| "-".repeat(width)).collect();
        writeln!(f, "{}\n", self.title)?;
        for row in [&self.rows[0], &rule].into_iter().chain(&self.rows[1..]) {
            for (cell, width) in row.iter().zip(&widths) {
                write!(f, "| {cell:width$} ")?;
            }
            writeln!(f, "|")?;
        }
        Ok(())
    }
}
