//! What an import writes.

/// A snapshot file's titles and rows.
pub struct Rows {
    pub file_name: &'static str,
    pub titles: Vec<&'static str>,
    pub rows: Vec<Vec<String>>,
}
