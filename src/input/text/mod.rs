//! Bytes to rows: files, compression, encodings and CSV.

mod compression;
mod files;
mod mapping;
mod record;
mod segments;
mod sheet;
mod streamed;

pub(crate) use compression::Compression;
pub(crate) use files::{
    Text, decode, discover, discover_where, drop_repeated_files, is_table_name, uncompressed,
    unread_warning,
};
pub(crate) use record::{
    BadCell, Cells, MAX_CELL_BYTES, MAX_ROW_BYTES, PlainLine, Record, RecordEnd, is_comment,
    line_end, records_end, split_plain,
};
pub(crate) use segments::{Segment, Segmented};
pub(crate) use sheet::{
    Heading, Sheet, SheetRow, WARNING_MARK, canonical, data_above, whole_number,
};
pub(crate) use streamed::{PIECE_BYTES, StreamedRow, StreamedSheet};
