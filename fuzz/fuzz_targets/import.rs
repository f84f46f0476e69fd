//! Whatever an import accepts, it turns into a snapshot that loads. The first byte picks the
//! format, and form feeds part the files.
#![no_main]

use netatoms::DumpFormat::{Auto, Batfish, Classbench, Frr, IpRoute, Suzieq};
use netatoms::{ImportOptions, import_text};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&pick, rest)) = bytes.split_first() else { return };
    let formats = [Suzieq, Batfish, IpRoute, Frr, Classbench, Auto];
    let files: Vec<_> = [
        "r1/ip_route.txt",
        "r1/ip_addr.txt",
        "r2/routes.txt",
        "t.csv",
        "r1/config.txt",
        "r2/config.txt",
    ]
    .into_iter()
    .zip(rest.split(|&byte| byte == 0x0c))
    .collect();
    if let Ok(imported) =
        import_text(formats[usize::from(pick) % formats.len()], &files, &ImportOptions::default())
    {
        imported.load().unwrap();
    }
});
