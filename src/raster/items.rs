//! What GDAL says of a map and its bands: descriptions, scales, offsets, units and any other text.

use std::fmt::Write;

use super::text;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Item {
    pub(crate) name: String,
    /// Counted from 0; none for the whole picture.
    pub(crate) band: Option<usize>,
    /// Empty, or what GDAL makes of it, such as `scale`.
    pub(crate) role: String,
    pub(crate) domain: String,
    /// Escaped for XML once. GDAL escapes it a second time in the file.
    pub(crate) value: String,
}

impl Item {
    pub(crate) const DESCRIPTION: &str = "description";
    pub(crate) const COLOR: &str = "colorinterp";
    pub(crate) const SCALE: &str = "scale";
    pub(crate) const OFFSET: &str = "offset";
    pub(crate) const UNIT: &str = "unittype";

    /// One that has a role, from plain text.
    pub(super) fn of_band(band: usize, role: &str, value: &str) -> Self {
        Self {
            name: role.to_uppercase(),
            band: Some(band),
            role: role.into(),
            domain: String::new(),
            value: text::escape_xml(value),
        }
    }

    /// Whether both speak of the same thing.
    pub(crate) fn has_subject_of(&self, other: &Self) -> bool {
        (self.band, &self.role, &self.domain) == (other.band, &other.role, &other.domain)
            && (!self.role.is_empty() || self.name == other.name)
    }

    /// Whether it speaks of one file's layout or values, and so is false of a composite.
    pub(super) fn is_of_one_file(&self) -> bool {
        let names = [
            "STATISTICS_",
            "INTERNAL_MASK_FLAGS",
            "NODATA_VALUES",
            "OVR_",
        ];
        matches!(&*self.domain, "IMAGE_STRUCTURE" | "TILING_SCHEME")
            || names.iter().any(|name| self.name.starts_with(name))
    }

    /// From the text of TIFF's tag `GDAL_METADATA`.
    pub(crate) fn parse(xml: &str) -> Result<Vec<Self>, String> {
        if xml.trim().is_empty() {
            return Ok(Vec::new());
        }
        let document = text::parse_xml(xml)?;
        let item = |node: roxmltree::Node<'_, '_>| {
            let attribute = |name: &str| node.attribute(name).unwrap_or_default();
            Self {
                name: attribute("name").into(),
                band: attribute("sample").trim().parse().ok(),
                role: attribute("role").to_lowercase(),
                domain: attribute("domain").into(),
                value: node.text().unwrap_or_default().into(),
            }
        };
        let items = text::children(document.root_element(), "Item");
        Ok(items.map(item).collect())
    }

    /// The inverse of [`Self::parse`].
    pub(crate) fn to_xml(items: &[Self]) -> String {
        if items.is_empty() {
            return String::new();
        }
        let mut xml = "<GDALMetadata>\n".to_owned();
        for item in items {
            let band = item.band.map(|band| band.to_string()).unwrap_or_default();
            let attributes = [
                ("name", &item.name),
                ("sample", &band),
                ("role", &item.role),
                ("domain", &item.domain),
            ];
            xml.push_str("  <Item");
            for (name, value) in attributes.iter().filter(|(_, value)| !value.is_empty()) {
                _ = write!(xml, " {name}=\"{}\"", text::escape_xml(value));
            }
            _ = writeln!(xml, ">{}</Item>", text::escape_xml(&item.value));
        }
        xml + "</GDALMetadata>"
    }
}
