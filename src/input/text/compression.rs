//! gzip and zstd, told by their first bytes.

use std::io::{self, BufRead, Read};

use flate2::bufread::{GzDecoder, GzEncoder};

use crate::error::Problem;

/// The largest window that `zstd --long` writes.
#[cfg(feature = "zstd")]
const ZSTD_WINDOW_BITS: u32 = if usize::BITS < 64 { 30 } else { 31 };

/// Higher levels take twice as long on routes, and save little.
#[cfg(feature = "zstd")]
const ZSTD_LEVEL: i32 = 1;

#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub enum Compression {
    /// Slower, but every system reads it
    Gzip,
    /// Smaller and faster
    Zstd,
}

impl Compression {
    pub fn of(start: &[u8]) -> Option<Compression> {
        match start {
            [0x1f, 0x8b, ..] => Some(Compression::Gzip),
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
                Some(Compression::Zstd)
            }
            _ => None,
        }
    }

    #[cfg(feature = "cli")]
    pub fn ending(self) -> &'static str {
        match self {
            Compression::Gzip => ".gz",
            Compression::Zstd => ".zst",
        }
    }

    /// Pieces that are packed one by one make one sound file together.
    pub fn packed(self, plain: &[u8]) -> io::Result<Vec<u8>> {
        let mut packed = Vec::new();
        match self {
            Compression::Gzip => {
                GzEncoder::new(plain, flate2::Compression::fast()).read_to_end(&mut packed)?;
            }
            #[cfg(feature = "zstd")]
            Compression::Zstd => {
                let mut compressor = zstd::bulk::Compressor::new(ZSTD_LEVEL)?;
                compressor.include_checksum(true)?;
                packed = compressor.compress(plain)?;
            }
            #[cfg(not(feature = "zstd"))]
            Compression::Zstd => return Err(io::Error::other("this build has no zstd")),
        }
        Ok(packed)
    }

    pub fn decoder<'a>(
        self,
        file: &str,
        packed: impl BufRead + Send + 'a,
    ) -> Result<Box<dyn Read + Send + 'a>, Problem> {
        match self {
            Compression::Gzip => Ok(Box::new(GzipMembers(Some(GzDecoder::new(packed))))),
            #[cfg(feature = "zstd")]
            Compression::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(packed)
                    .map_err(|error| damaged_archive(file, &error))?;
                decoder
                    .window_log_max(ZSTD_WINDOW_BITS)
                    .map_err(|error| damaged_archive(file, &error))?;
                Ok(Box::new(decoder))
            }
            #[cfg(not(feature = "zstd"))]
            Compression::Zstd => {
                let remedy = "unpack the file, or build with the feature `zstd`";
                Err(Problem::new(file, "this is zstd, which this build does not read", remedy))
            }
        }
    }
}

pub fn damaged_archive(file: &str, error: &io::Error) -> Problem {
    let cause = format!("the compressed file is cut short or damaged ({error})");
    Problem::new(file, cause, "copy or dump it again")
}

/// All members of a gzip file. Tapes and `dd` pad it with zeros, which `gzip` passes over too.
struct GzipMembers<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Read for GzipMembers<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(mut member) = self.0.take() {
            let length = member.read(buffer)?;
            if length > 0 || buffer.is_empty() {
                self.0 = Some(member);
                return Ok(length);
            }
            let mut rest = member.into_inner();
            while let zeros @ 1.. = rest.fill_buf()?.iter().take_while(|&&byte| byte == 0).count() {
                rest.consume(zeros);
            }
            self.0 = (!rest.fill_buf()?.is_empty()).then(|| GzDecoder::new(rest));
        }
        Ok(0)
    }
}
