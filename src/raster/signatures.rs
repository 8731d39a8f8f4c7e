//! Tells a file's format by its first bytes, also one that is not read.

use super::encoding::Format;

const RAW: &str = "a camera's raw file";

/// Where a signature starts, its bytes, and what it stands for.
const FOREIGN: &[(usize, &[u8], &str)] = &[
    (8, b"CR\x02\0", RAW),
    (0, b"IIRO", RAW),
    (0, b"IIRS", RAW),
    (0, b"MMOR", RAW),
    (0, b"IIU\0", RAW),
    (0, b"FUJIFILM", RAW),
    (0, b"FOVb", RAW),
    (0, b"\0MRM", RAW),
    (6, b"HEAPCCDR", RAW),
    (4, b"ftypcrx", RAW),
    (4, b"ftypavi", "AVIF"),
    (4, b"ftyphei", "HEIF"),
    (4, b"ftypmif", "HEIF"),
    (8, b"WEBP", "WebP"),
    (0, b"GIF8", "GIF"),
    (0, b"8BPS", "a Photoshop document"),
    (0, b"#?RADIANCE", "Radiance HDR"),
    (4, b"jP  ", "JPEG 2000"),
    (0, b"\xff\x4f\xff\x51", "JPEG 2000"),
    (4, b"JXL ", "JPEG XL"),
    (0, b"\xff\x0a", "JPEG XL"),
    (0, b"SIMPLE  =", "FITS"),
    (0, b"NITF0", "NITF"),
    (0, b"EHFA_HEADER", "ERDAS Imagine"),
    (0, b"<VRTDataset", "a GDAL VRT"),
    (0, b"\x89HDF", "HDF5"),
    (0, b"CDF\x01", "netCDF"),
    (0, b"SQLite format", "a GeoPackage or another SQLite file"),
    (0, b"ZISRAWFILE", "Zeiss CZI"),
    (0, b"\xda\xce\xbe\x0a", "Nikon ND2"),
    (128, b"DICM", "DICOM"),
    (6, b"\0\0\0\0\x36\0\0\0", "BMP"),
];

/// The format of a file that starts so, or else why it is not read.
pub(super) fn format(start: &[u8]) -> Result<Format, String> {
    let is_there = |(at, bytes, _): &&(usize, &[u8], &str)| {
        start.get(*at..).is_some_and(|rest| rest.starts_with(bytes))
    };
    let foreign = FOREIGN.iter().find(is_there).map(|&(.., name)| name);
    match (start, foreign) {
        ([0x89, b'P', b'N', b'G', ..], _) => Ok(Format::Png),
        ([0xff, 0xd8, ..], _) => Ok(Format::Jpeg),
        ([0x76, 0x2f, 0x31, 0x01, ..], _) => Ok(Format::Exr),
        (_, Some(RAW)) => Err(raw_file()),
        ([b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..], _) => Ok(Format::Tiff),
        (_, Some(name)) => Err(format!(
            "it is {name}, which is not read; convert it to TIFF"
        )),
        ([], _) => Err("the file is empty".into()),
        _ => Err("it is not a PNG, JPEG, TIFF or OpenEXR picture; convert it to one".into()),
    }
}

pub(super) fn raw_file() -> String {
    format!("it is {RAW}; develop it to TIFF first")
}
