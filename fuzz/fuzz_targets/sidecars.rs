//! The text that places pictures: world files, `.prj`, `.aux.xml` and lists of tiles. The maps that
//! are accepted are resampled, and their seamlines traced.

#![no_main]

use inface::montage::{Format, Layers, Options, Picture, Resampling};
use inface_fuzz::Scratch;

/// A few bytes may stand for a gigapixel, which only costs time.
const MOST_PIXELS: usize = 1 << 16;

const WORLD: &[u8] = b"1\n0\n0\n-1\n0.5\n-0.5\n";

fn join(paths: &[&Scratch]) {
    let mut options = Options::default();
    options.resample = Some(Resampling::Cubic);
    let paths: Vec<_> = paths.iter().map(|file| &file.0).collect();
    let Ok(layers) = Layers::open(&paths, &options) else {
        return;
    };
    let [width, height] = layers.canvas().size;
    if width * height > MOST_PIXELS {
        return;
    }
    let posed = layers.decode(&|_| {}).and_then(|decoded| decoded.pose());
    let (montage, model) = posed.expect("the pictures are sound");
    let labels = vec![0; model.variable_count()];
    let composite = montage
        .composite(&labels)
        .expect("a labelling of the model");
    composite.encode(Format::Tiff).expect("TIFF holds anything");
    montage
        .seamlines(&labels, &[])
        .expect("a labelling of the model");
}

libfuzzer_sys::fuzz_target!(init: inface_fuzz::use_one_thread(), |bytes: &[u8]| {
    let picture = Picture::from_fn(9, 7, |x, y| [x as u8, y as u8, 9, 255 * u8::from(x != y)]);
    let png = picture.encode(Format::Png).expect("a small picture");
    let [first, second] = ["a.png", "b.png"].map(|name| Scratch::holding(name, &png));
    let _placed = ["a.wld", "b.wld"].map(|name| Scratch::holding(name, WORLD));
    for names in [&["b.pgw"][..], &["b.prj"], &["a.prj", "b.prj"], &["b.png.aux.xml"]] {
        let _beside: Vec<_> = names.iter().map(|name| Scratch::holding(name, bytes)).collect();
        join(&[&first, &second]);
    }

    // Each line with a position names the first picture, so that no other file is opened.
    let name = first.0.to_string_lossy();
    let text = String::from_utf8_lossy(bytes).replace('\0', "");
    let line = |line: &str| line.rsplitn(3, ';').nth(2).map_or(line.into(), |own| line.replacen(own, &name, 1));
    let list: Vec<String> = text.split(['\n', '\r']).map(line).collect();
    join(&[&Scratch::holding("list.txt", format!("dim = 2\n{}", list.join("\n")).as_bytes())]);
});
