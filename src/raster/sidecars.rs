//! The files beside a picture in which GDAL looks for its place, its mask and its bands' meaning.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use super::Fallible;
use super::geo::{Georeference, Transform};
use super::items::Item;
use super::projection::Projection;
use super::text::{self, children};

#[derive(Default)]
pub(super) struct Sidecars {
    path: PathBuf,
    /// Those that were read.
    pub(super) files: Vec<PathBuf>,
    pub(super) mask: Option<PathBuf>,
    /// The rest is from `.aux.xml`, and counts for more than the picture's own tags.
    grid: Option<Transform>,
    projection: Option<Projection>,
    /// For some bands, the mark of a missing sample.
    pub(super) nodata: Vec<(usize, f64)>,
    pub(super) items: Vec<Item>,
    has_control_points: bool,
}

impl Sidecars {
    pub(super) fn of(path: &Path) -> Fallible<Self> {
        let mut this = Self {
            path: path.into(),
            ..Self::default()
        };
        this.mask = this.find(path.as_os_str().into(), &["msk"]);
        if let Some(file) = this.find(path.as_os_str().into(), &["aux.xml"]) {
            read(&file, |xml| this.read_auxiliary(xml))?;
        }
        Ok(this)
    }

    /// A picture's place, from what its own tags say and from the files beside it.
    pub(super) fn place(
        &mut self,
        stated: Option<Transform>,
        projection: Projection,
    ) -> Fallible<Option<Georeference>> {
        let own = stated.map(|stated| Georeference {
            stated,
            projection: projection.clone(),
        });
        let stem = OsString::from(self.path.with_extension(""));
        let mut projection = self.projection.take().unwrap_or(projection);
        let grid = match (self.grid, own) {
            (Some(grid), _) => grid,
            (None, Some(own)) if own.projection == projection => return Ok(Some(own)),
            (None, Some(own)) => own.grid(),
            (None, None) => match self.world_file(stem.clone()) {
                Some(file) => read(&file, world_grid)?,
                None if self.has_control_points => return Err(CONTROL_POINTS.into()),
                None if self.is_in_mapinfo_table(stem) => {
                    let remedy = "save it as GeoTIFF (gdal_translate)";
                    return Err(format!(
                        "its place is in a MapInfo .tab file, which is not read; {remedy}"
                    )
                    .into());
                }
                None => return Ok(None),
            },
        };
        if projection.keys.is_empty()
            && let Some(file) = self.find(stem, &["prj"])
        {
            projection = read(&file, Projection::of_wkt)?;
        }
        Ok(Some(Georeference::new(grid, projection)))
    }

    /// For `a.tif`: `a.tfw`, `a.tifw` or `a.wld`.
    fn world_file(&mut self, stem: OsString) -> Option<PathBuf> {
        let extension = self.path.extension().unwrap_or_default();
        let extension = extension.to_string_lossy().to_lowercase();
        let ends = extension.chars().take(1).chain(extension.chars().last());
        let short: String = ends.chain(['w']).collect();
        self.find(stem, &[&short, &format!("{extension}w"), "wld"])
    }

    fn is_in_mapinfo_table(&mut self, stem: OsString) -> bool {
        let is_table = |text: &str| Ok(text.to_lowercase().contains("\"raster\""));
        (self.find(stem, &["tab"])).is_some_and(|file| read(&file, is_table).unwrap_or(false))
    }

    /// The first file with one of some extensions, in small letters or in capitals.
    fn find(&mut self, stem: OsString, extensions: &[&str]) -> Option<PathBuf> {
        let spellings =
            (extensions.iter()).flat_map(|own| [own.to_lowercase(), own.to_uppercase()]);
        let mut names = spellings.map(|extension| {
            let mut name = stem.clone();
            name.push(format!(".{extension}"));
            PathBuf::from(name)
        });
        let found = names.find(|name| name.is_file() && *name != self.path)?;
        self.files.push(found.clone());
        Some(found)
    }

    fn read_auxiliary(&mut self, xml: &str) -> Result<(), String> {
        fn content<'a>(parent: roxmltree::Node<'a, '_>, name: &'static str) -> Option<&'a str> {
            let text = children(parent, name).next()?.text()?;
            Some(text).filter(|text| !text.trim().is_empty())
        }
        if xml.trim().is_empty() {
            return Ok(());
        }
        let document = text::parse_xml(xml)?;
        let root = document.root_element();
        self.has_control_points = children(root, "GCPList").next().is_some();
        self.projection = content(root, "SRS").map(Projection::of_wkt).transpose()?;
        if let Some(list) = content(root, "GeoTransform") {
            let numbers: Option<Vec<f64>> = list.split(',').map(text::number).collect();
            let Some(&[east, a, b, north, c, d]) = numbers.as_deref() else {
                return Err("its GeoTransform is not six numbers".into());
            };
            self.grid = Some(checked([east, north], [[a, c], [b, d]])?);
        }
        for node in children(root, "PAMRasterBand") {
            let number = node.attribute("band").and_then(|own| own.parse().ok());
            let band = number.and_then(|number: usize| number.checked_sub(1));
            let band = band.ok_or("a band has no number")?;
            if let Some(mark) = content(node, "NoDataValue") {
                let value = text::number(mark).ok_or(format!("{mark:?} is no number"))?;
                self.nodata.push((band, value));
            }
            let roles = [
                ("Description", Item::DESCRIPTION),
                ("Offset", Item::OFFSET),
                ("Scale", Item::SCALE),
                ("UnitType", Item::UNIT),
            ];
            for (name, role) in roles {
                (self.items).extend(content(node, name).map(|own| Item::of_band(band, role, own)));
            }
        }
        Ok(())
    }
}

pub(super) const CONTROL_POINTS: &str =
    "it is tied to the map by control points or RPCs, not by a grid; warp it first (gdalwarp)";

/// Parses a text file. An error names it.
fn read<T>(path: &Path, parse: impl FnOnce(&str) -> Result<T, String>) -> Fallible<T> {
    let bytes = std::fs::read(path).map_err(|error| error.to_string());
    let parsed = bytes.and_then(|bytes| parse(&text::decode(&bytes)));
    Ok(parsed.map_err(|cause| format!("{} beside it: {cause}", path.display()))?)
}

/// A world file has the two steps, and then the centre of the first pixel.
fn world_grid(text: &str) -> Result<Transform, String> {
    let has_points = text::lines(text).any(|(_, line)| line.contains('.'));
    let number = |(line, word): (usize, &str)| match text::number(word) {
        // Beside decimal points, a comma groups thousands.
        Some(number) if !(has_points && word.contains(',')) => Ok(number),
        _ => Err(format!(
            "line {line} is {word:?}, where one plain number is due"
        )),
    };
    let numbers = text::lines(text).take(6).map(number);
    match numbers.collect::<Result<Vec<_>, _>>()?[..] {
        [a, b, c, d, east, north] => Ok(checked([east, north], [[a, b], [c, d]])?.moved([-0.5; 2])),
        ref fewer => Err(format!("a world file has 6 numbers, not {}", fewer.len())),
    }
}

fn checked(origin: [f64; 2], steps: [[f64; 2]; 2]) -> Result<Transform, String> {
    let grid = Some(Transform { origin, steps }).filter(Transform::is_sound);
    grid.ok_or("it gives no position or no pixel size".into())
}
