//! Which pages of a microscope's TIFF are the channels of one picture, as OME or ImageJ says it.

use std::collections::BTreeMap;

use roxmltree::Node;

use crate::raster::Fallible;
use crate::raster::metadata::Resolution;
use crate::raster::text::{self, children};

#[derive(Default)]
pub(super) struct Channels {
    /// Places among the pages at full resolution; none if the description does not say.
    pub(super) pages: Vec<usize>,
    /// For each band, if they are known; perhaps empty.
    pub(super) names: Vec<String>,
    pub(super) is_of_microscope: bool,
    /// A pixel's width and height in centimetres.
    pixel_size: Option<[f64; 2]>,
    /// In centimetres, the unit that the resolution tags leave unnamed.
    unit: Option<f64>,
}

impl Channels {
    /// That of the tags, with the unit or the size that the description gives.
    pub(super) fn resolution(&self, tags: Option<Resolution>) -> Option<Resolution> {
        let unnamed = tags.filter(|own| own.unit == Resolution::NO_UNIT);
        let per_centimetre = match (self.pixel_size, unnamed.zip(self.unit)) {
            (Some(size), _) => size.map(f64::recip),
            (None, Some((own, unit))) => own.per_unit.map(|count| count / unit),
            (None, None) => return tags,
        };
        Resolution::new(per_centimetre, Resolution::CENTIMETRE).or(tags)
    }
}

/// `numbers` has the place among all pages of each one at full resolution.
pub(super) fn of(
    description: &str,
    numbers: &[usize],
    series: Option<usize>,
) -> Fallible<Channels> {
    let is_single = numbers.len() == 1;
    if description.contains("<OME") || description.contains(":OME") {
        // A single page is read whatever the description says of other files.
        return match of_ome(description, numbers, series) {
            Err(_) if is_single => Ok(Channels::default()),
            found => Ok(found.map_err(|cause| format!("as OME-TIFF, {cause}"))?),
        };
    }
    if series.is_some_and(|series| series > 0) && !is_single {
        return Err("a list of tiles can name a series only in OME-TIFF".into());
    }
    if description.starts_with("ImageJ=") {
        return Ok(of_imagej(description, numbers.len())?);
    }
    Ok(Channels::default())
}

const STACK: &str = "it is a stack of several depths or times; save one plane, or a projection";

fn of_imagej(description: &str, pages: usize) -> Result<Channels, String> {
    let value = |name: &str| {
        (description.lines()).find_map(|line| line.strip_prefix(name)?.strip_prefix('='))
    };
    let count = |name: &str| {
        value(name)
            .and_then(|own| own.trim().parse().ok())
            .unwrap_or(1_usize)
    };
    let images = count("images");
    if images > 1 && images != count("channels") {
        return Err(STACK.into());
    } else if images > pages {
        return Err(format!(
            "it has pages for only {pages} of its {images} channels"
        ));
    }
    Ok(Channels {
        pages: (0..pages).filter(|_| images == pages).collect(),
        is_of_microscope: pages > 1,
        unit: value("unit").and_then(centimetres),
        ..Channels::default()
    })
}

fn centimetres(unit: &str) -> Option<f64> {
    match unit.trim() {
        "nm" => Some(1e-7),
        "µm" | "μm" | "um" | "micron" | "microns" | "\\u00B5m" => Some(1e-4),
        "mm" => Some(0.1),
        "cm" => Some(1.0),
        _ => None,
    }
}

fn of_ome(xml: &str, numbers: &[usize], series: Option<usize>) -> Result<Channels, String> {
    let document = text::parse_xml(xml)?;
    let root = document.root_element();
    // A set of files may describe all of its images in each.
    let is_here = |data: &Node<'_, '_>| {
        let file = children(*data, "UUID").next().and_then(|own| own.text());
        file.is_none_or(|file| root.attribute("UUID").is_none_or(|own| own == file.trim()))
    };
    let images = children(root, "Image").filter_map(|image| children(image, "Pixels").next());
    let mut own = (images.enumerate()).filter(|&(at, pixels)| {
        series.is_none_or(|series| series == at)
            && children(pixels, "TiffData").any(|data| is_here(&data))
    });
    let (_, pixels) = own
        .next()
        .ok_or("it describes no such image in this file")?;
    if own.next().is_some() {
        return Err("it holds several images; name each as a series in a list of tiles".into());
    }
    let names: Vec<&str> = children(pixels, "Channel")
        .map(|channel| channel.attribute("Name").unwrap_or_default())
        .collect();
    let axes = Axes::of(pixels);
    let mut by_channel = BTreeMap::new();
    let mut slice = None;
    for data in children(pixels, "TiffData").filter(is_here) {
        let first_page = whole(data, "IFD");
        let count = whole(data, "PlaneCount").unwrap_or(first_page.map_or(numbers.len(), |_| 1));
        let first_plane =
            axes.plane(["FirstZ", "FirstC", "FirstT"].map(|name| whole(data, name).unwrap_or(0)));
        for at in 0..count.min(axes.count()).min(numbers.len() + 1) {
            let [depth, channel, time] = axes.position(first_plane.saturating_add(at));
            if *slice.get_or_insert([depth, time]) != [depth, time] {
                return Err(STACK.into());
            }
            let page = numbers.binary_search(&first_page.unwrap_or(0).saturating_add(at));
            by_channel.insert(channel, page.map_err(|_| "a channel's page is missing")?);
        }
    }
    let side = |axis: &str| {
        let unit = pixels
            .attribute(&*format!("PhysicalSize{axis}Unit"))
            .unwrap_or("µm");
        Some(text::number(pixels.attribute(&*format!("PhysicalSize{axis}"))?)? * centimetres(unit)?)
    };
    let name = |&channel: &usize| names.get(channel).copied().unwrap_or_default().to_owned();
    Ok(Channels {
        names: by_channel.keys().map(name).collect(),
        pages: by_channel.into_values().collect(),
        is_of_microscope: true,
        pixel_size: side("X").zip(side("Y")).map(Into::into),
        unit: None,
    })
}

fn whole(node: Node<'_, '_>, attribute: &str) -> Option<usize> {
    let number: u32 = node.attribute(attribute)?.trim().parse().ok()?;
    Some(number as usize)
}

/// How an image's planes are numbered by depth, channel and time.
struct Axes {
    sizes: [usize; 3],
    /// The one that changes fastest comes first.
    order: [usize; 3],
}

impl Axes {
    fn of(pixels: Node<'_, '_>) -> Self {
        let mut sizes =
            ["SizeZ", "SizeC", "SizeT"].map(|name| whole(pixels, name).unwrap_or(1).max(1));
        // A channel may have several samples on its one page.
        let samples = children(pixels, "Channel").find_map(|own| whole(own, "SamplesPerPixel"));
        sizes[1] = sizes[1].div_ceil(samples.unwrap_or(1).max(1));
        let letters = pixels.attribute("DimensionOrder").unwrap_or("XYCZT");
        let mut order = [0, 1, 2];
        order.sort_by_key(|&axis| letters.find(['Z', 'C', 'T'][axis]));
        Self { sizes, order }
    }

    fn count(&self) -> usize {
        self.sizes.into_iter().fold(1, usize::saturating_mul)
    }

    fn plane(&self, position: [usize; 3]) -> usize {
        (self.order.iter()).rfold(0, |plane: usize, &axis| {
            plane
                .saturating_mul(self.sizes[axis])
                .saturating_add(position[axis])
        })
    }

    fn position(&self, mut plane: usize) -> [usize; 3] {
        let mut position = [0; 3];
        for axis in self.order {
            position[axis] = plane % self.sizes[axis];
            plane /= self.sizes[axis];
        }
        position
    }
}
