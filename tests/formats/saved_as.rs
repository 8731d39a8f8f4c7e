//! Text as editors, Windows and compressors leave it.

use crate::support::*;

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

#[test]
fn every_spelling_gives_the_same_model() {
    for (name, clean) in TEXTS {
        let expected = energies(&load(name, clean).unwrap().model);
        let marked = format!("\u{feff}{clean}");
        let spellings: [Vec<u8>; 14] = [
            clean.replace('\n', "\r\n").into(),
            clean.replace('\n', " # a comment\r").into(),
            clean.replace('\n', "// a comment\n\n").into(),
            clean.replace(' ', "\t").into(),
            clean.replace(' ', "\u{a0}").replace('-', "\u{2212}").into(),
            clean
                .replace("MARKOV", "Markov")
                .replace("scope", "SCOPE")
                .into(),
            clean.to_uppercase().replace("V1", "v1").into(),
            format!("\n \n  {}", clean.replace('\n', " \n\t\n  ")).into(),
            clean.trim_end().into(),
            [b"# caf\xe9\n", clean.as_bytes(), b"\x1a"].concat(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(clean, u16::to_le_bytes),
            marked.into(),
        ];
        for spelling in spellings {
            for name in [name, &name.to_uppercase(), "unnamed"] {
                assert_eq!(energies(&load(name, &spelling).unwrap().model), expected);
            }
        }
    }
}

#[test]
fn compression_goes_by_content_and_damage_is_named() {
    let model = load("m.LG", UAI).unwrap().model;
    for (extension, signature) in [
        ("gz", &b"\x1f\x8b"[..]),
        ("xz", b"\xfd7zXZ"),
        ("bz2", b"BZh"),
    ] {
        let packed = saved(&model, &format!("m.LG.{extension}"));
        assert!(packed.starts_with(signature));
        assert_eq!(
            energies(&load("m.LG", &packed).unwrap().model),
            energies(&model)
        );
        assert_refused(
            load("m.LG", &packed[..packed.len() - 5]),
            &["damaged or truncated"],
        );
    }
    assert_refused(load("m.uai", b"PK\x03\x04...."), &["zip archive"]);
}
