//! What a picture file says besides its pixels.

use super::Frame;
use super::geo::Georeference;

/// Where a TIFF layer lies in a panorama.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Placement {
    /// Of the top left corner, in pixels.
    pub(crate) offset: [usize; 2],
    /// Pixels for each unit of length, in which TIFF states offsets.
    pub(crate) resolution: [f64; 2],
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Metadata {
    pub(super) placement: Option<Placement>,
    pub(super) geo: Option<Georeference>,
    /// The ICC profile.
    pub(super) profile: Option<Vec<u8>>,
    /// Whether the file has one colour channel, and not three.
    pub(super) grey: bool,
    /// If the picture is part of an equirectangular sphere: the row of the sphere at its top.
    pub(super) sphere_top: Option<usize>,
}

impl Metadata {
    /// The profile, if it is for as many channels as the picture has.
    pub(super) fn fitting_profile(&self) -> Option<&[u8]> {
        let space: &[u8] = if self.grey { b"GRAY" } else { b"RGB " };
        self.profile
            .as_deref()
            .filter(|profile| profile.get(16..20) == Some(space))
    }

    /// Those of a part of the picture.
    pub(super) fn cropped(&self, part: Frame) -> Self {
        let shifted = |old: Placement| Placement {
            offset: [0, 1].map(|axis| old.offset[axis] + part.corner[axis]),
            ..old
        };
        Self {
            placement: self.placement.map(shifted),
            geo: self
                .geo
                .as_ref()
                .map(|geo| geo.moved(part.corner.map(|at| at as f64))),
            sphere_top: None,
            ..self.clone()
        }
    }

    /// The XMP packet with the GPano tags by which viewers know a sphere.
    pub(super) fn xmp(&self, [width, height]: [usize; 2]) -> Option<String> {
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
