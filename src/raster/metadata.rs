//! What a picture file says besides its pixels.

use std::collections::BTreeMap;

use super::frame::Frame;
use super::geo::Georeference;
use super::items::Item;
use super::pixels::Palette;

/// A sample that marks absence, as the file stores it: `NoData::from(255.0)` is white at 8 bits.
#[derive(Clone, Copy, Debug)]
pub struct NoData(pub(crate) f64);

impl From<f64> for NoData {
    fn from(value: f64) -> Self {
        Self(value)
    }
}

impl PartialEq for NoData {
    fn eq(&self, other: &Self) -> bool {
        self.0.to_bits() == other.0.to_bits()
    }
}

impl Eq for NoData {}

/// As GDAL writes it.
impl std::fmt::Display for NoData {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.0 {
            value if value.is_nan() => formatter.write_str("nan"),
            value if value.abs() >= 1e16 => write!(formatter, "{value:e}"),
            value => write!(formatter, "{value}"),
        }
    }
}

/// How large a pixel is in print or on a slide.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Resolution {
    /// Pixels across and down.
    pub(crate) per_unit: [f64; 2],
    /// As TIFF numbers it.
    pub(crate) unit: u16,
}

impl Resolution {
    pub(crate) const NO_UNIT: u16 = 1;
    pub(crate) const INCH: u16 = 2;
    pub(crate) const CENTIMETRE: u16 = 3;

    /// `None` if no TIFF can have it.
    pub(crate) fn new(per_unit: [f64; 2], unit: u16) -> Option<Self> {
        let is_sound = per_unit.iter().all(|count| (1e-9..4e9).contains(count))
            && (Self::NO_UNIT..=Self::CENTIMETRE).contains(&unit);
        is_sound.then_some(Self { per_unit, unit })
    }

    pub(super) fn per_centimetre(self) -> Option<[f64; 2]> {
        match self.unit {
            Self::INCH => Some(self.per_unit.map(|count| count / 2.54)),
            Self::CENTIMETRE => Some(self.per_unit),
            _ => None,
        }
    }
}

/// What took a photograph and when, as text by EXIF's tags.
pub(crate) type Camera = BTreeMap<u16, String>;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Metadata {
    /// Of the top left corner in a panorama, in pixels.
    pub(crate) offset: Option<[i64; 2]>,
    pub(crate) resolution: Option<Resolution>,
    pub(crate) geo: Option<Georeference>,
    /// The ICC profile.
    pub(crate) profile: Option<Vec<u8>>,
    /// Whether a file calls the first band grey, and not the first three red, green and blue.
    /// A single band that is not grey is written three times.
    pub(crate) grey: bool,
    /// If the only band holds the numbers of classes.
    pub(crate) palette: Option<Palette>,
    /// What absent pixels hold. A single sample with this value is missing too.
    pub(crate) nodata: Option<NoData>,
    pub(crate) items: Vec<Item>,
    pub(crate) camera: Camera,
    /// If the picture is part of an equirectangular sphere: the row of the sphere at its top.
    pub(crate) sphere_top: Option<usize>,
}

impl Metadata {
    /// The profile, if it is for grey or for colours, as asked.
    pub(crate) fn profile_for(&self, grey: bool) -> Option<&[u8]> {
        let space: &[u8] = if grey { b"GRAY" } else { b"RGB " };
        self.profile
            .as_deref()
            .filter(|profile| profile.get(16..20) == Some(space))
    }

    /// What holds for any picture of the same place, whatever its bands mean.
    pub(crate) fn place(&self) -> Self {
        Self {
            offset: self.offset,
            resolution: self.resolution,
            geo: self.geo.clone(),
            sphere_top: self.sphere_top,
            ..Self::default()
        }
    }

    /// Those of a part of the picture.
    pub(crate) fn cropped(&self, part: Frame) -> Self {
        let shifted = |old: [i64; 2]| [0, 1].map(|axis| old[axis] + part.corner[axis] as i64);
        Self {
            offset: self.offset.map(shifted),
            geo: self
                .geo
                .as_ref()
                .map(|geo| geo.moved(part.corner.map(|at| at as f64))),
            sphere_top: None,
            ..self.clone()
        }
    }

    /// The XMP packet with the GPano tags by which viewers know a sphere.
    pub(crate) fn xmp(&self, [width, height]: [usize; 2]) -> Option<String> {
        let tags = [
            ("ProjectionType", "equirectangular".to_owned()),
            ("UsePanoramaViewer", "True".to_owned()),
            ("FullPanoWidthPixels", width.to_string()),
            ("FullPanoHeightPixels", (width / 2).to_string()),
            ("CroppedAreaImageWidthPixels", width.to_string()),
            ("CroppedAreaImageHeightPixels", height.to_string()),
            ("CroppedAreaLeftPixels", "0".to_owned()),
            ("CroppedAreaTopPixels", self.sphere_top?.to_string()),
        ];
        let tags = tags.map(|(name, value)| format!("<GPano:{name}>{value}</GPano:{name}>\n"));
        Some(format!(
            "<?xpacket begin=\"\u{feff}\" id=\"W5M0MpCehiHzreSzNTczkc9d\"?>\n\
             <x:xmpmeta xmlns:x=\"adobe:ns:meta/\">\n\
             <rdf:RDF xmlns:rdf=\"http://www.w3.org/1999/02/22-rdf-syntax-ns#\">\n\
             <rdf:Description rdf:about=\"\" xmlns:GPano=\"http://ns.google.com/photos/1.0/panorama/\">\n\
             {}</rdf:Description>\n</rdf:RDF>\n</x:xmpmeta>\n<?xpacket end=\"w\"?>",
            tags.concat()
        ))
    }
}
