//! The seam stage on small montages, with small levels, windows and patches.

#![no_main]

libfuzzer_sys::fuzz_target!(init: inface_fuzz::use_one_thread(), |bytes: &[u8]| {
    inface::fuzzing::audit_montage(bytes);
});
