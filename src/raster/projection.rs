//! A map's coordinate system, and whether two spellings mean the same one.
//!
//! There is no database of EPSG codes here. Only the zones of UTM are known by their parameters, so
//! another code and the same system spelt out count as unlike.

use std::collections::BTreeMap;

use super::text;

const MODEL_TYPE: u16 = 1024;
const RASTER_TYPE: u16 = 1025;
const CITATION: u16 = 1026;
const GEOGRAPHIC_SYSTEM: u16 = 2048;
const GEOGRAPHIC_CITATION: u16 = 2049;
const DATUM: u16 = 2050;
const PRIME_MERIDIAN: u16 = 2051;
const ANGULAR_UNIT: u16 = 2054;
const ELLIPSOID: u16 = 2056;
const MAJOR_AXIS: u16 = 2057;
const INVERSE_FLATTENING: u16 = 2059;
const MERIDIAN_LONGITUDE: u16 = 2061;
const DATUM_SHIFT: u16 = 2062;
const PROJECTED_SYSTEM: u16 = 3072;
const PROJECTED_CITATION: u16 = 3073;
const CONVERSION: u16 = 3074;
const METHOD: u16 = 3075;
const LINEAR_UNIT: u16 = 3076;
const PARALLELS: [u16; 2] = [3078, 3079];
const LONGITUDE: u16 = 3080;
const LATITUDE: u16 = 3081;
const EASTING: u16 = 3082;
const NORTHING: u16 = 3083;
const SCALE: u16 = 3092;
const LAST_PARAMETER: u16 = 3096;

const USER_DEFINED: u16 = 32767;
const PROJECTED: u16 = 1;
const GEOGRAPHIC: u16 = 2;
const PIXEL_IS_POINT: f64 = 2.0;
const METRE: f64 = 9001.0;
const DEGREE: f64 = 9102.0;
const WGS_84: u16 = 4326;

/// The tags that hold the keys' other numbers and their text.
const IN_DOUBLES: u16 = 34736;
const IN_TEXT: u16 = 34737;

/// How ESRI and GDAL put well-known text into a citation.
const WKT_PREFIX: &str = "ESRI PE String = ";

/// Zones of UTM: ESRI's name for their datum, its geographic system, the code before that of
/// zone 1, the last zone, and whether they are southern.
const UTM: [(&str, u16, u16, u16, bool); 5] = [
    ("WGS_1984", WGS_84, 32600, 60, false),
    ("WGS_1984", WGS_84, 32700, 60, true),
    ("NAD_1927", 4267, 26700, 22, false),
    ("NAD_1983", 4269, 26900, 23, false),
    ("ETRS_1989", 4258, 25800, 38, false),
];

/// The three tags that describe a GeoTIFF's projection, as they came. They are empty if it is unknown.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Projection {
    pub(crate) keys: Vec<u16>,
    pub(crate) doubles: Vec<f64>,
    pub(crate) text: Vec<u8>,
}

impl Projection {
    /// From well-known text: by its EPSG code if that can be told, or else as a citation.
    pub(super) fn of_wkt(wkt: &str) -> Result<Self, String> {
        let wkt = wkt.trim();
        let mut this = Self {
            keys: vec![1, 1, 0, 2, MODEL_TYPE, 0, 1],
            ..Self::default()
        };
        let is = |kind: &str| wkt.to_ascii_uppercase().starts_with(kind);
        match code_of_wkt(wkt) {
            Some(code) if is("PROJ") => this.keys.extend([PROJECTED, PROJECTED_SYSTEM, 0, 1, code]),
            Some(code) if is("GEOG") => {
                this.keys
                    .extend([GEOGRAPHIC, GEOGRAPHIC_SYSTEM, 0, 1, code]);
            }
            _ => {
                this.text = format!("{WKT_PREFIX}{wkt}|\0").into();
                let length = u16::try_from(this.text.len() - 1);
                let length = length.map_err(|_| "its projection is too long")?;
                (this.keys).extend([USER_DEFINED, PROJECTED_CITATION, IN_TEXT, length, 0]);
            }
        }
        Ok(this)
    }

    /// Whether raster position (0, 0) is the first pixel's centre, and not its corner.
    pub(super) fn is_pixel_a_point(&self) -> bool {
        self.numbers().one(RASTER_TYPE) == Some(PIXEL_IS_POINT)
    }

    /// Fails with how `other` differs.
    pub(crate) fn check_same(&self, other: &Self) -> Result<(), String> {
        if self.is_same(other) {
            return Ok(());
        }
        let [ours, theirs] = [self, other].map(|own| match own.definition().code() {
            Some(code) => format!("EPSG:{code}"),
            None if own.is_stated() => "one without an EPSG code".to_owned(),
            None => "none".to_owned(),
        });
        Err(match ours == theirs {
            true => "its projection differs in a parameter, a unit or a datum".to_owned(),
            false => format!("its projection differs ({theirs} against {ours})"),
        })
    }

    fn is_stated(&self) -> bool {
        !self.definition().values.is_empty() || self.wkt().is_some()
    }

    fn is_same(&self, other: &Self) -> bool {
        let [ours, theirs] = [self, other].map(Self::definition);
        let has_datums = ours.has(GEOGRAPHIC_SYSTEM) && theirs.has(GEOGRAPHIC_SYSTEM);
        // Programs differ in which of the keys that a code implies they spell out.
        let agree = |(key, own): (&u16, &Vec<f64>)| {
            let is_implied = *key == DATUM_SHIFT && has_datums;
            is_implied
                || theirs
                    .values
                    .get(key)
                    .is_none_or(|other| are_close(own, other))
        };
        if !ours.values.iter().all(agree) {
            return false;
        }
        if let (Some(ours), Some(theirs)) = (ours.code(), theirs.code()) {
            return ours == theirs;
        }
        let both_or_neither = |key: u16| ours.has(key) == theirs.has(key);
        if ours.is_spelt_out() && theirs.is_spelt_out() {
            let mut datum = [GEOGRAPHIC_SYSTEM, DATUM_SHIFT, MERIDIAN_LONGITUDE].into_iter();
            let names = self.datum_name().zip(other.datum_name());
            return ours.is_projected == theirs.is_projected
                && (METHOD..=LAST_PARAMETER).all(both_or_neither)
                && (has_datums
                    || datum.all(both_or_neither)
                        && (ours.has(MAJOR_AXIS) && theirs.has(MAJOR_AXIS)
                            || both_or_neither(ELLIPSOID))
                        && names.is_none_or(|(ours, theirs)| ours == theirs));
        }
        match (self.wkt(), other.wkt()) {
            (Some(ours), Some(theirs)) => is_same_wkt(&ours, &theirs),
            (None, None) => {
                let names =
                    |own: &Self| [CITATION, PROJECTED_CITATION].map(|key| own.citation(key));
                ours.values.keys().eq(theirs.values.keys()) && names(self) == names(other)
            }
            _ => false,
        }
    }

    /// A name by which GDAL knows it, if one can be given.
    pub(crate) fn name(&self) -> Option<String> {
        let keys = self.definition();
        match keys.code() {
            Some(WGS_84) => Some("urn:ogc:def:crs:OGC:1.3:CRS84".into()),
            Some(code) => Some(format!("urn:ogc:def:crs:EPSG::{code}")),
            None => self.wkt().or_else(|| keys.proj_string()),
        }
    }

    fn entries(&self) -> impl Iterator<Item = [u16; 4]> {
        self.keys.as_chunks().0.iter().skip(1).copied()
    }

    /// Without the keys that say nothing.
    fn numbers(&self) -> Keys {
        let numbers = |[key, place, count, value]: [u16; 4]| match (place, value) {
            (0, 0 | USER_DEFINED) => None,
            (0, _) => Some((key, vec![f64::from(value)])),
            (IN_DOUBLES, _) => {
                let own = self.doubles.get(value.into()..)?.get(..count.into())?;
                Some((key, own.into()))
            }
            _ => None,
        };
        Keys {
            values: self.entries().filter_map(numbers).collect(),
            is_projected: false,
        }
    }

    fn citation(&self, key: u16) -> Option<String> {
        let [.., count, first] = self.entries().find(|own| own[..2] == [key, IN_TEXT])?;
        let rest = self.text.get(first.into()..)?;
        let own = text::decode(&rest[..rest.len().min(count.into())]);
        Some(own.trim_end_matches('|').to_owned())
    }

    fn wkt(&self) -> Option<String> {
        let mut keys = [PROJECTED_CITATION, GEOGRAPHIC_CITATION, CITATION].into_iter();
        keys.find_map(|key| Some(self.citation(key)?.split_once(WKT_PREFIX)?.1.to_owned()))
    }

    /// What GDAL calls a datum without a code.
    fn datum_name(&self) -> Option<String> {
        let citation = self.citation(GEOGRAPHIC_CITATION)?;
        let name = (citation.split('|')).find_map(|part| part.strip_prefix("Datum = "))?;
        let bare = name.trim_start_matches("D_").to_lowercase();
        Some(bare.replace(|own: char| !own.is_alphanumeric(), ""))
    }

    /// The numeric keys in one spelling, with those that they imply.
    fn definition(&self) -> Keys {
        let mut keys = self.numbers();
        let wkt = self.wkt().unwrap_or_default();
        let names_projection = |[key, ..]: [u16; 4]| matches!(key, PROJECTED_SYSTEM | METHOD);
        keys.is_projected = match keys.one(MODEL_TYPE) {
            Some(model) => model != f64::from(GEOGRAPHIC),
            None => self.entries().any(names_projection) || wkt.starts_with("PROJ"),
        };
        keys.values.remove(&MODEL_TYPE);
        keys.values.remove(&RASTER_TYPE);
        if let Some(code) = code_of_wkt(&wkt).filter(|_| keys.code().is_none()) {
            keys.imply(keys.code_key(), code.into());
        }
        keys.respell();
        keys.spell_out();
        keys
    }
}

/// The keys that hold numbers.
struct Keys {
    values: BTreeMap<u16, Vec<f64>>,
    is_projected: bool,
}

impl Keys {
    fn has(&self, key: u16) -> bool {
        self.values.contains_key(&key)
    }

    fn one(&self, key: u16) -> Option<f64> {
        self.values.get(&key)?.first().copied()
    }

    fn imply(&mut self, key: u16, value: f64) {
        self.values.entry(key).or_insert(vec![value]);
    }

    fn code_key(&self) -> u16 {
        match self.is_projected {
            true => PROJECTED_SYSTEM,
            false => GEOGRAPHIC_SYSTEM,
        }
    }

    /// The EPSG code of the whole system.
    fn code(&self) -> Option<u16> {
        self.one(self.code_key()).map(|code| code as u16)
    }

    /// Whether the numbers alone say where a point is.
    fn is_spelt_out(&self) -> bool {
        let earth = [GEOGRAPHIC_SYSTEM, ELLIPSOID, MAJOR_AXIS];
        (self.has(METHOD) || !self.is_projected) && earth.into_iter().any(|key| self.has(key))
    }

    /// Takes one of several keys or values that mean the same.
    fn respell(&mut self) {
        // A false origin's and a centre's parameters stand for those of the natural origin.
        let others = (3084..=3091).zip([LONGITUDE, LATITUDE, EASTING, NORTHING].repeat(2));
        for (other, usual) in others.chain([(3093, SCALE)]) {
            if !self.has(usual)
                && let Some(value) = self.values.remove(&other)
            {
                self.values.insert(usual, value);
            }
        }
        let old_codes = [
            (PROJECTED_SYSTEM, 3785.0, 3857.0),
            (ANGULAR_UNIT, 9122.0, DEGREE),
        ];
        for (key, other, usual) in old_codes {
            if self.one(key) == Some(other) {
                self.values.insert(key, vec![usual]);
            }
        }
        for (key, greenwich) in [(PRIME_MERIDIAN, 8901.0), (MERIDIAN_LONGITUDE, 0.0)] {
            if self.one(key) == Some(greenwich) {
                self.values.remove(&key);
            }
        }
    }

    /// Adds what the keys imply.
    fn spell_out(&mut self) {
        const NORTHERN_ZONES: u16 = 16000;
        const SOUTHERN_ZONES: u16 = 16100;
        let code = self.one(PROJECTED_SYSTEM).unwrap_or(0.0) as u16;
        for (_, datum, base, zones, is_southern) in UTM {
            if (base + 1..=base + zones).contains(&code) {
                let first = if is_southern {
                    SOUTHERN_ZONES
                } else {
                    NORTHERN_ZONES
                };
                self.imply(GEOGRAPHIC_SYSTEM, datum.into());
                self.imply(CONVERSION, (first + code - base).into());
            }
        }
        let conversion = self.one(CONVERSION).unwrap_or(0.0) as u16;
        for (base, northing) in [(NORTHERN_ZONES, 0.0), (SOUTHERN_ZONES, 1e7)] {
            if (base + 1..=base + 60).contains(&conversion) {
                self.imply(METHOD, 1.0);
                self.imply(LONGITUDE, 6.0 * f64::from(conversion - base) - 183.0);
                self.imply(EASTING, 5e5);
                self.imply(NORTHING, northing);
                self.imply(SCALE, 0.9996);
            }
        }
        // EPSG numbers a datum and its system at Greenwich alike.
        if let Some(datum) = self
            .one(DATUM)
            .filter(|datum| (6001.0..6800.0).contains(datum))
            && !self.has(PRIME_MERIDIAN)
            && !self.has(MERIDIAN_LONGITUDE)
        {
            self.imply(GEOGRAPHIC_SYSTEM, datum - 2000.0);
        }
        if self.has(METHOD) {
            self.imply(LINEAR_UNIT, METRE);
            self.imply(SCALE, 1.0);
            (LONGITUDE..=NORTHING).for_each(|key| self.imply(key, 0.0));
        }
    }

    /// For the commonest methods, in metres and degrees.
    fn proj_string(&self) -> Option<String> {
        let method = match self.one(METHOD)? as u16 {
            1 => "tmerc",
            8 => "lcc",
            10 => "laea",
            11 => "aea",
            _ => return None,
        };
        let is_usual = self.one(LINEAR_UNIT) == Some(METRE)
            && self.one(ANGULAR_UNIT).is_none_or(|unit| unit == DEGREE)
            && !self.has(PRIME_MERIDIAN)
            && !self.has(MERIDIAN_LONGITUDE);
        let earth = match self.one(GEOGRAPHIC_SYSTEM) {
            Some(system) if system == f64::from(WGS_84) => "+datum=WGS84".to_owned(),
            _ => format!(
                "+a={} +rf={}",
                self.one(MAJOR_AXIS)?,
                self.one(INVERSE_FLATTENING)?
            ),
        };
        let parameters = [
            ("lat_0", LATITUDE),
            ("lon_0", LONGITUDE),
            ("lat_1", PARALLELS[0]),
            ("lat_2", PARALLELS[1]),
            ("k", SCALE),
            ("x_0", EASTING),
            ("y_0", NORTHING),
        ];
        let given = |(name, key)| Some(format!("+{name}={} ", self.one(key)?));
        let parameters: String = parameters.into_iter().filter_map(given).collect();
        is_usual.then(|| format!("+proj={method} {parameters}{earth} +units=m"))
    }
}

fn are_close(ours: &[f64], theirs: &[f64]) -> bool {
    let close = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-9 * a.abs();
    ours.len() == theirs.len() && ours.iter().zip(theirs).all(close)
}

/// The keywords, names and numbers of well-known text.
fn words(wkt: &str) -> Vec<&str> {
    let all = wkt.split(['[', ']', ',', '"']).map(str::trim);
    all.filter(|word| !word.is_empty()).collect()
}

/// The code that ends the text, or the one that ESRI's name for the system stands for.
fn code_of_wkt(wkt: &str) -> Option<u16> {
    let words = words(wkt);
    // A code within the last element, such as a unit's, has one more bracket after it.
    let closing = wkt.rsplit(|own: char| own.is_ascii_digit()).next()?;
    if let [.., "AUTHORITY" | "ID", "EPSG", code] = words[..]
        && closing.matches(']').count() == 2
    {
        return code.parse().ok().filter(|&code| code < USER_DEFINED);
    }
    match *words.get(1)? {
        "GCS_WGS_1984" => Some(WGS_84),
        "WGS_1984_Web_Mercator_Auxiliary_Sphere" => Some(3857),
        name => UTM
            .into_iter()
            .find_map(|(datum, _, base, zones, is_southern)| {
                let zone = name.strip_prefix(datum)?.strip_prefix("_UTM_Zone_")?;
                let zone: u16 = zone
                    .strip_suffix(if is_southern { 'S' } else { 'N' })?
                    .parse()
                    .ok()?;
                let is_metric =
                    words.ends_with(&["Meter", "1.0"]) || words.ends_with(&["Meter", "1"]);
                (is_metric && (1..=zones).contains(&zone)).then(|| base + zone)
            }),
    }
}

/// Whether they differ at most in the system's own name, in letter case and in last digits.
fn is_same_wkt(ours: &str, theirs: &str) -> bool {
    let [ours, theirs] = [ours, theirs].map(words);
    let same = |(a, b): (&&str, &&str)| match (a.parse(), b.parse()) {
        (Ok(a), Ok(b)) => are_close(&[a], &[b]),
        _ => a.eq_ignore_ascii_case(b),
    };
    ours.len() == theirs.len() && ours.iter().zip(&theirs).skip(2).all(same)
}
