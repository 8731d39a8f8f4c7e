//! Arguments that name one of the library's choices.

use clap::builder::{PossibleValuesParser, TypedValueParser};

pub fn parser<T: Copy + Send + Sync>(
    all: &'static [T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(all.iter().copied().map(name)).try_map(move |given| {
        all.iter()
            .copied()
            .find(|&choice| name(choice) == given)
            .ok_or("no such choice")
    })
}
