//! Figures as Markdown.

/// A table whose first column is text and whose others are figures.
pub fn table(columns: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let rule = " ---: |".repeat(columns.len() - 1);
    let head = format!("| {} |\n| --- |{rule}\n", columns.join(" | "));
    rows.into_iter().fold(head, |text, cells| text + "| " + &cells.join(" | ") + " |\n")
}

/// `1234567` as `1,234,567`.
pub fn thousands(number: u64) -> String {
    match number / 1000 {
        0 => number.to_string(),
        high => format!("{},{:03}", thousands(high), number % 1000),
    }
}
