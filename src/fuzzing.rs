//! Ways into the parsers from memory, for the fuzz targets.

use clap::ValueEnum;

use crate::error::Error;
use crate::import::{DumpFormat, ImportOptions, import_texts};
use crate::input::text::Text;
use crate::verify::audit::Waivers;
use crate::verify::policy::Policy;

/// Imports some files in the format with that number, and returns the snapshot.
pub fn import_bytes(format: u8, files: &[&[u8]]) -> Result<Vec<u8>, Error> {
    let formats = DumpFormat::value_variants();
    let text =
        |(index, bytes): (usize, &&[u8])| Text::of_bytes(&format!("host{index}"), bytes.to_vec());
    let texts: Vec<Text> = files.iter().enumerate().map(text).collect::<Result<_, _>>()?;
    Ok(import_texts(
        formats[usize::from(format) % formats.len()],
        &texts,
        &ImportOptions::default(),
    )?
    .content)
}

/// Reads the bytes as a policy, and as waivers.
pub fn intent(bytes: &[u8]) -> Result<(Option<Policy>, Option<Waivers>), Error> {
    let text = Text::of_bytes("intent", bytes.to_vec())?;
    Ok((Policy::read(&text).ok(), Waivers::read(&text, jiff::civil::Date::ZERO).ok()))
}
