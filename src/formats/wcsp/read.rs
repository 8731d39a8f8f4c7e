//! Reads WCSP: tables of any arity, shared or not.

use crate::Model;
use crate::formats::assembler::{Assembler, Function};
use crate::formats::budget::Budget;
use crate::formats::error::{Result, quoted, refuse};
use crate::formats::listing::Listing;
use crate::formats::scope::{Scope, Scopes};
use crate::formats::tokens::{Tokens, comment_length, parse_count, unexpected};

/// Up to this arity toulbar2 shares whole tables, and beyond it only the listed tuples.
const LARGEST_SHARED_WHOLE: usize = 3;

pub(in crate::formats) fn starts(text: &[u8]) -> bool {
    let mut tokens = Tokens::new(text);
    skip_name(&mut tokens).is_ok() && skip_counts(&mut tokens, 4)
}

pub(in crate::formats) fn read(text: &[u8], notes: &mut Vec<String>) -> Result<Model> {
    let reader = Tokens::parse(text, |tokens| {
        skip_name(tokens)?;
        let variables = tokens.count("the number of variables, after a name of one word")?;
        tokens.count("the largest domain size")?;
        let functions = tokens.count("the number of functions")?;
        let bound = tokens.count("the upper bound, a whole number")?;
        tokens.check_room(functions, "functions")?;
        let label_counts = (0..tokens.check_room(variables, "variables")?)
            .map(|_| read_domain_size(tokens))
            .collect::<Result<_>>()?;
        let mut reader = Reader {
            assembler: Assembler::new(label_counts, Budget::new(text.len()))?,
            bound,
            shared: Vec::new(),
            listing: Listing::default(),
            rounded: false,
            toulbar2_departs_at: None,
            numbered_otherwise: false,
        };
        let mut scopes = Scopes::default();
        for function in 0..functions {
            scopes.clear();
            reader.read_function(tokens, &mut scopes, function)?;
        }
        Ok(reader)
    })?;
    notes.push(format!(
        "costs of {} or more are forbidden; toulbar2 also rejects totals that large, which are kept here",
        reader.bound
    ));
    if reader.rounded {
        notes.push("costs above 2^53 were rounded to 64-bit floats".into());
    }
    if reader.numbered_otherwise {
        notes.push(
            "toulbar2 numbers this file's shared tables otherwise than its manual, which is \
             followed here"
                .into(),
        );
    }
    reader.assembler.finish(notes)
}

/// Passes the comments at the top, and the problem's name, which may hold `#` or `//` anywhere.
fn skip_name(tokens: &mut Tokens<'_>) -> Result<()> {
    loop {
        let mut named = tokens.clone();
        let word = named
            .next_verbatim()
            .ok_or_else(|| unexpected(None, "the problem's name"))?;
        let looks_like_comment = comment_length(word).is_some();
        // A header that was commented out is followed by a name, not by a domain size.
        let is_name = match looks_like_comment {
            true => !named.at_line_end() && skip_counts(&mut named.clone(), 5),
            false => skip_counts(&mut named.clone(), 4),
        };
        if is_name {
            *tokens = named;
            return Ok(());
        }
        if !looks_like_comment {
            tokens.next();
            return Ok(());
        }
        named.skip_line();
        *tokens = named;
    }
}

/// Whether so many whole numbers follow.
fn skip_counts(tokens: &mut Tokens<'_>, count: usize) -> bool {
    (0..count).all(|_| tokens.next().and_then(parse_count).is_some())
}

fn read_domain_size(tokens: &mut Tokens<'_>) -> Result<usize> {
    let size = tokens.signed("a domain size")?;
    if size.negative {
        refuse!("interval variables (negative domain sizes) are not supported; list the values");
    }
    Ok(size.magnitude)
}

/// A table that a negative arity registered.
struct Shared {
    shape: Vec<usize>,
    function: Function,
    /// Kept beyond `LARGEST_SHARED_WHOLE`, where each user brings its own default.
    tuples: Option<Listing>,
}

struct Reader {
    assembler: Assembler,
    /// Costs from this one up are forbidden.
    bound: usize,
    shared: Vec<Shared>,
    listing: Listing,
    rounded: bool,
    /// The number of shared tables that toulbar2 and its manual agree on, if they part. Beyond
    /// `LARGEST_SHARED_WHOLE`, toulbar2 numbers a function that reuses a table, and no empty one.
    toulbar2_departs_at: Option<usize>,
    /// Whether a table beyond those is used.
    numbered_otherwise: bool,
}

impl Reader {
    fn read_function(
        &mut self,
        tokens: &mut Tokens<'_>,
        scopes: &mut Scopes,
        function: usize,
    ) -> Result<()> {
        let arity = tokens.signed("a function's arity")?;
        let variable = || tokens.count("a variable's index");
        let scope = scopes.read(
            self.assembler.label_counts(),
            function,
            arity.magnitude,
            variable,
        )?;
        if tokens.next_is("-1") {
            refuse!(
                "function {function} is given by the keyword {}, which is not supported; list its tuples",
                quoted(tokens.next().unwrap_or_default())
            );
        }
        let default = self.read_cost(tokens)?;
        let count = tokens.signed("the number of tuples")?;
        let shares_tuples = scope.arity() > LARGEST_SHARED_WHOLE;
        let is_empty = count.magnitude == 0 && default == 0.0;
        if arity.negative && shares_tuples && (count.negative || is_empty) {
            self.toulbar2_departs_at.get_or_insert(self.shared.len());
        }
        if count.negative {
            return self.reuse(scope, count.magnitude, default);
        }
        self.listing.begin(Some(default));
        for _ in 0..tokens.check_room(count.magnitude, "tuples")? {
            self.listing
                .read_tuple(scope, |_| tokens.count("a label"))?;
            let cost = self.read_cost(tokens)?;
            self.listing.costs.push(cost);
        }
        if !arity.negative {
            return self.assembler.add_listing(scope, &mut self.listing);
        }
        let tuples = shares_tuples.then(|| self.listing.clone());
        let function = self.assembler.keep(scope, &mut self.listing)?;
        self.assembler.add(scope, &function)?;
        self.shared.push(Shared {
            shape: scope.shape.to_vec(),
            function,
            tuples,
        });
        Ok(())
    }

    /// Adds the shared table `number`, counting from 1. It registers none, whatever its arity's sign.
    fn reuse(&mut self, scope: Scope<'_>, number: usize, default: f64) -> Result<()> {
        let Some(shared) = self.shared.get(number - 1) else {
            refuse!(
                "there is no shared table {number}: {} are defined so far, from 1",
                self.shared.len()
            );
        };
        self.numbered_otherwise |= self
            .toulbar2_departs_at
            .is_some_and(|agreed| number > agreed);
        scope.check_shape(&shared.shape)?;
        match shared
            .tuples
            .as_ref()
            .filter(|tuples| tuples.default != Some(default))
        {
            Some(tuples) => {
                let mut listing = Listing {
                    default: Some(default),
                    ..tuples.clone()
                };
                self.assembler.add_listing(scope, &mut listing)
            }
            None => self.assembler.add(scope, &shared.function),
        }
    }

    fn read_cost(&mut self, tokens: &mut Tokens<'_>) -> Result<f64> {
        let token = tokens.next();
        let Some(cost) = token.and_then(parse_count) else {
            return Err(unexpected(
                token,
                "a cost, a whole number that is not negative",
            ));
        };
        if cost >= self.bound {
            return Ok(f64::INFINITY);
        }
        self.rounded |= cost as f64 as usize != cost;
        Ok(cost as f64)
    }
}
