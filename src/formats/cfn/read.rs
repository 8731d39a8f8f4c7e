//! Reads CFN with or without field names: dense, sparse and shared tables.

use std::collections::HashMap;

use super::lexer::{Lexer, Token};
use crate::Model;
use crate::formats::assembler::{Assembler, Function, Scope};
use crate::formats::error::{Result, fault, quoted, refuse};
use crate::formats::tokens::{check_number, parse_count, unexpected};

pub(in crate::formats) fn read(text: &[u8], notes: &mut Vec<String>) -> Result<Model> {
    let mut lexer = Lexer::new(text);
    let reader = read_network(&mut lexer, text.len()).map_err(|fault| fault.at(lexer.place()))?;
    let Reader { mut assembler, bound, functions, borrowers, .. } = reader;
    for (scope, name, place) in borrowers {
        let added = match functions.get(name) {
            Some(Some((owner, function))) => {
                scope.check_shape(owner.shape()).and_then(|()| assembler.add(scope, function))
            }
            Some(None) => Err(fault!("several functions are named {}; rename them", quoted(name))),
            None => Err(fault!("no function named {} has a table to share", quoted(name))),
        };
        added.map_err(|fault| fault.at(place.place()))?;
    }
    bound.explain(notes);
    assembler.finish()
}

/// The `mustbe` field, which also sets the sense and the precision of costs.
struct Bound<'a> {
    text: &'a [u8],
    maximise: bool,
    decimals: usize,
    /// Whether a cost had more decimals than the bound.
    exceeded: bool,
}

impl<'a> Bound<'a> {
    fn new(text: &'a [u8]) -> Result<Self> {
        match text {
            [sense @ (b'<' | b'>'), number @ ..] if is_number(number.trim_ascii()) => {
                let decimals = fraction(number).len();
                Ok(Self { text, maximise: *sense == b'>', decimals, exceeded: false })
            }
            _ => Err(unexpected(Some(text), "a bound such as `<100.0` or `>-5.00`")),
        }
    }

    fn energy(&mut self, word: &[u8]) -> Result<f64> {
        let cost = fast_float2::parse(word).map_err(|_| unexpected(Some(word), "a cost"))?;
        let cost = check_number(cost, word)?;
        self.exceeded |= fraction(word).iter().skip(self.decimals).any(|&digit| digit != b'0');
        // `inf` forbids in either sense.
        Ok(if self.maximise && cost != f64::INFINITY { 0.0 - cost } else { cost })
    }

    fn explain(&self, notes: &mut Vec<String>) {
        if self.maximise {
            notes.push("the file maximises, so energies are its costs negated".into());
        }
        notes.push(format!(
            "toulbar2 rejects totals that are not {}, which are kept here",
            quoted(self.text)
        ));
        if self.exceeded {
            notes.push("some costs have more decimals than the bound: toulbar2 drops them, and they are kept here".into());
        }
    }
}

fn fraction(number: &[u8]) -> &[u8] {
    let after = number.splitn(2, |&byte| byte == b'.').nth(1).unwrap_or_default();
    &after[..after.iter().take_while(|byte| byte.is_ascii_digit()).count()]
}

fn is_number(word: &[u8]) -> bool {
    fast_float2::parse::<f64, _>(word).is_ok()
}

fn is_name(word: &[u8]) -> bool {
    !matches!(word, [b'0'..=b'9' | b'+' | b'-' | b'.', ..])
}

/// The names of the variables, or of one variable's labels.
#[derive(Default)]
struct Names<'a>(HashMap<&'a [u8], usize>);

impl<'a> Names<'a> {
    fn define(&mut self, name: &'a [u8], index: usize) -> Result<()> {
        if self.0.insert(name, index).is_some() {
            refuse!("the name {} is used twice; rename one", quoted(name));
        }
        Ok(())
    }

    /// Resolves an index, a name, or the name of an unnamed item: `prefix` and its index.
    fn find(&self, word: &[u8], prefix: &[u8], what: &str) -> Result<usize> {
        let named = self.0.get(word).copied();
        match (parse_count(word), named) {
            (Some(index), Some(other)) if index != other => refuse!(
                "{} is both an index and the name of {what} {other}; start names with a letter",
                quoted(word)
            ),
            (Some(index), _) | (None, Some(index)) => Ok(index),
            (None, None) => (word.strip_prefix(prefix).and_then(parse_count))
                .filter(|index| !self.0.values().any(|named| named == index))
                .ok_or_else(|| fault!("there is no {what} named {}", quoted(word))),
        }
    }
}

struct Reader<'a> {
    assembler: Assembler,
    bound: Bound<'a>,
    variables: Names<'a>,
    labels: Vec<Names<'a>>,
    /// The tables by name; `None` where the name is not unique.
    functions: HashMap<&'a [u8], Option<(Scope, Function)>>,
    /// Functions that name another's table, which may come later, and where they do so.
    borrowers: Vec<(Scope, &'a [u8], Lexer<'a>)>,
    costs: Vec<f64>,
}

fn read_network<'a>(lexer: &mut Lexer<'a>, bytes: usize) -> Result<Reader<'a>> {
    lexer.open()?;
    lexer.tagged = lexer.peek() != Token::Open;
    lexer.tag("problem")?;
    lexer.open()?;
    lexer.tag("name")?;
    lexer.word("the problem's name")?;
    lexer.tag("mustbe")?;
    let bound = Bound::new(lexer.word("a bound")?)?;
    lexer.close()?;

    lexer.tag("variables")?;
    lexer.open()?;
    let (mut variables, mut labels, mut label_counts) = (Names::default(), Vec::new(), Vec::new());
    while lexer.next_if(|token| token == Token::Close).is_none() {
        if let Some(name) = read_name(lexer) {
            variables.define(name, labels.len())?;
        }
        let (count, names) = read_domain(lexer)?;
        label_counts.push(count);
        labels.push(names);
    }
    let mut reader = Reader {
        assembler: Assembler::new(label_counts, bytes)?,
        bound,
        variables,
        labels,
        functions: HashMap::new(),
        borrowers: Vec::new(),
        costs: Vec::new(),
    };

    lexer.tag("functions")?;
    lexer.open()?;
    let mut function = 0;
    while lexer.next_if(|token| token == Token::Close).is_none() {
        reader.read_function(lexer, function)?;
        function += 1;
    }
    lexer.close()?;
    lexer.finish()?;
    Ok(reader)
}

fn read_name<'a>(lexer: &mut Lexer<'a>) -> Option<&'a [u8]> {
    match lexer.next_if(|token| matches!(token, Token::Word(word) if is_name(word))) {
        Some(Token::Word(name)) => Some(name),
        _ => None,
    }
}

fn read_domain<'a>(lexer: &mut Lexer<'a>) -> Result<(usize, Names<'a>)> {
    let mut names = Names::default();
    match lexer.next() {
        Token::Open => {
            while let Some(name) = lexer.item("a label's name")? {
                names.define(name, names.0.len())?;
            }
            Ok((names.0.len(), names))
        }
        Token::Word([b'-', ..]) => {
            refuse!("interval variables (negative domain sizes) are not supported; list the values")
        }
        Token::Word(word) => {
            Ok((parse_count(word).ok_or_else(|| unexpected(Some(word), "a domain size"))?, names))
        }
        other => Err(other.unexpected("a domain size or a list of labels")),
    }
}

impl<'a> Reader<'a> {
    fn read_function(&mut self, lexer: &mut Lexer<'a>, function: usize) -> Result<()> {
        let name = read_name(lexer);
        lexer.open()?;
        let scope = self.read_scope(lexer, function)?;
        let mut ahead = lexer.clone();
        let (sparse, typed) = match (ahead.next(), ahead.next()) {
            _ if lexer.tagged => (lexer.has_tag("defaultcost"), lexer.has_tag("type")),
            (Token::Word(word), Token::Open) => (is_number(word), !is_number(word)),
            _ => (false, false),
        };
        if typed {
            let kind = quoted(lexer.word("a function type")?);
            refuse!(
                "function {function} has the type {kind}, which is not supported; list its costs"
            );
        }
        if sparse {
            self.read_sparse(lexer, scope)?;
        } else {
            lexer.tag("costs")?;
            if let Some(owner) = read_name(lexer) {
                self.borrowers.push((scope, owner, lexer.clone()));
                return lexer.close();
            }
            self.read_dense(lexer, scope)?;
        }
        let kept = self.assembler.keep(scope, &self.costs)?;
        self.assembler.add(scope, &kept)?;
        if let Some(name) = name {
            let entry = self.functions.entry(name);
            entry.and_modify(|earlier| *earlier = None).or_insert(Some((scope, kept)));
        }
        lexer.close()
    }

    fn read_scope(&self, lexer: &mut Lexer<'a>, function: usize) -> Result<Scope> {
        lexer.tag("scope")?;
        lexer.open()?;
        let mut ahead = lexer.clone();
        let arity = std::iter::repeat_with(|| ahead.next())
            .take_while(|token| matches!(token, Token::Word(_)))
            .count();
        let variable = || self.variables.find(lexer.word("a variable")?, b"x", "variable");
        let scope = self.assembler.scope(function, arity, variable)?;
        lexer.close()?;
        Ok(scope)
    }

    fn read_dense(&mut self, lexer: &mut Lexer<'a>, scope: Scope) -> Result<()> {
        lexer.open()?;
        self.costs.clear();
        while let Some(word) = lexer.item("a cost")? {
            self.costs.push(self.bound.energy(word)?);
        }
        if self.costs.len() != scope.size() {
            refuse!(
                "a table has {} costs where its variables need {}; \
                 list every cost, with a decimal point and not a comma",
                self.costs.len(),
                scope.size()
            );
        }
        Ok(())
    }

    fn read_sparse(&mut self, lexer: &mut Lexer<'a>, scope: Scope) -> Result<()> {
        let default = self.bound.energy(lexer.word("the default cost")?)?;
        lexer.tag("costs")?;
        lexer.open()?;
        // No cost is NaN, so that marks the tuples not listed yet.
        self.assembler.fill(scope, f64::NAN, &mut self.costs)?;
        while lexer.next_if(|token| token == Token::Close).is_none() {
            let offset = scope.offset(|variable| {
                self.labels[variable].find(lexer.word("a label")?, b"v", "label")
            })?;
            let energy = self.bound.energy(lexer.word("a cost")?)?;
            if !std::mem::replace(&mut self.costs[offset], energy).is_nan() {
                refuse!("a tuple is listed twice; keep one of its costs");
            }
        }
        self.costs.iter_mut().filter(|cost| cost.is_nan()).for_each(|cost| *cost = default);
        Ok(())
    }
}
