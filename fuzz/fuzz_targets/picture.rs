//! The readers of PNG, JPEG, TIFF and OpenEXR, and what is done with the pictures that they accept.

#![no_main]

use inface::montage::{Format, Frame, Layers, Options, Picture};
use inface_fuzz::Scratch;

/// A few bytes may stand for a gigapixel, which only costs time.
const MOST_PIXELS: usize = 1 << 16;

libfuzzer_sys::fuzz_target!(init: inface_fuzz::use_one_thread(), |bytes: &[u8]| {
    let file = Scratch::holding("picture", bytes);
    let mut options = Options::default();
    options.blend = true;
    let Ok(layers) = Layers::open(&[&file.0], &options) else { return };
    let Frame { size, .. } = layers.canvas();
    if size[0] * size[1] > MOST_PIXELS {
        return;
    }
    let Ok(picture) = Picture::open(&file.0) else { return };
    assert_eq!(picture.size(), size);
    let (montage, model) = layers.decode(&|_| {}).and_then(|decoded| decoded.pose()).expect("the picture was read once");
    montage.composite(&vec![0; model.variable_count()]).expect("a labelling of the model");

    let copy = Scratch::holding("copy", &picture.encode(Format::Tiff).expect("TIFF holds anything"));
    let copy = Picture::open(&copy.0).expect("what was written can be read");
    for (x, y) in (0..size[1]).flat_map(|y| (0..size[0]).map(move |x| (x, y))) {
        assert_eq!(copy.float_pixel(x, y), picture.float_pixel(x, y));
    }
});
