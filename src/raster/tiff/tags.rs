//! The numbers of TIFF's tags and field types.

pub(super) const SUBFILE_TYPE: u16 = 254;
pub(super) const OLD_SUBFILE_TYPE: u16 = 255;
pub(super) const SIZE: [u16; 2] = [256, 257];
pub(super) const BITS_PER_SAMPLE: u16 = 258;
pub(super) const COMPRESSION: u16 = 259;
pub(super) const PHOTOMETRIC: u16 = 262;
pub(super) const FILL_ORDER: u16 = 266;
pub(super) const DESCRIPTION: u16 = 270;
pub(super) const STRIP_OFFSETS: u16 = 273;
pub(super) const ORIENTATION: u16 = 274;
pub(super) const SAMPLES_PER_PIXEL: u16 = 277;
pub(super) const ROWS_PER_STRIP: u16 = 278;
pub(super) const STRIP_BYTE_COUNTS: u16 = 279;
pub(super) const RESOLUTION: [u16; 2] = [282, 283];
pub(super) const PLANAR_CONFIGURATION: u16 = 284;
pub(super) const POSITION: [u16; 2] = [286, 287];
pub(super) const RESOLUTION_UNIT: u16 = 296;
pub(super) const PREDICTOR: u16 = 317;
pub(super) const COLOR_MAP: u16 = 320;
pub(super) const TILE_SIZE: [u16; 2] = [322, 323];
pub(super) const TILE_OFFSETS: u16 = 324;
pub(super) const TILE_BYTE_COUNTS: u16 = 325;
pub(super) const SUB_DIRECTORIES: u16 = 330;
pub(super) const EXTRA_SAMPLES: u16 = 338;
pub(super) const SAMPLE_FORMAT: u16 = 339;
pub(super) const JPEG_TABLES: u16 = 347;
pub(super) const YCBCR_COEFFICIENTS: u16 = 529;
pub(super) const YCBCR_SUBSAMPLING: u16 = 530;
pub(super) const REFERENCE_BLACK_WHITE: u16 = 532;
pub(super) const XMP: u16 = 700;
pub(super) const IMAGE_DEPTH: u16 = 32997;
pub(super) const FULL_SIZE: [u16; 2] = [33300, 33301];
pub(super) const MODEL_PIXEL_SCALE: u16 = 33550;
pub(super) const MODEL_TIEPOINT: u16 = 33922;
pub(super) const MODEL_TRANSFORMATION: u16 = 34264;
pub(super) const EXIF_DIRECTORY: u16 = 34665;
pub(super) const ICC_PROFILE: u16 = 34675;
pub(super) const GEO_KEYS: u16 = 34735;
pub(super) const GEO_DOUBLES: u16 = 34736;
pub(super) const GEO_TEXT: u16 = 34737;
pub(super) const GDAL_METADATA: u16 = 42112;
pub(super) const GDAL_NODATA: u16 = 42113;
pub(super) const DNG_VERSION: u16 = 50706;
pub(super) const RPC_COEFFICIENTS: u16 = 50844;

pub(super) const BYTE: u16 = 1;
pub(super) const ASCII: u16 = 2;
pub(super) const SHORT: u16 = 3;
pub(super) const LONG: u16 = 4;
pub(super) const RATIONAL: u16 = 5;
pub(super) const SIGNED_BYTE: u16 = 6;
pub(super) const UNDEFINED: u16 = 7;
pub(super) const SIGNED_SHORT: u16 = 8;
pub(super) const SIGNED_LONG: u16 = 9;
pub(super) const SIGNED_RATIONAL: u16 = 10;
pub(super) const FLOAT: u16 = 11;
pub(super) const DOUBLE: u16 = 12;
pub(super) const DIRECTORY: u16 = 13;
pub(super) const LONG8: u16 = 16;
pub(super) const SIGNED_LONG8: u16 = 17;
pub(super) const DIRECTORY8: u16 = 18;

/// The bytes of one value of a field type.
pub(super) fn value_bytes(kind: u16) -> Option<usize> {
    match kind {
        BYTE | ASCII | SIGNED_BYTE | UNDEFINED => Some(1),
        SHORT | SIGNED_SHORT => Some(2),
        LONG | SIGNED_LONG | FLOAT | DIRECTORY => Some(4),
        RATIONAL | SIGNED_RATIONAL | DOUBLE | LONG8 | SIGNED_LONG8 | DIRECTORY8 => Some(8),
        _ => None,
    }
}
