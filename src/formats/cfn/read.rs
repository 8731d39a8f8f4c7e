//! Reads CFN with or without field names: dense, sparse and shared tables of any arity.

use std::borrow::Cow;
use std::collections::HashMap;

use super::bound::Bound;
use super::functions::Fields;
use super::lexer::{Lexer, Token};
use super::variables::Variables;
use crate::Model;
use crate::formats::assembler::{Assembler, Function};
use crate::formats::budget::Budget;
use crate::formats::error::{Result, fault, quoted, refuse};
use crate::formats::listing::Listing;
use crate::formats::names::Names;
use crate::formats::quoting::decode;
use crate::formats::scope::Scopes;
use crate::formats::tokens::parse_count;

#[derive(Clone, Copy)]
enum Section {
    Problem,
    Variables,
    Functions,
}

const SECTIONS: [(&str, Section); 3] = [
    ("problem", Section::Problem),
    ("variables", Section::Variables),
    ("functions", Section::Functions),
];

#[derive(Clone, Copy)]
enum Property {
    Name,
    Bound,
}

const PROPERTIES: [(&str, Property); 2] = [("name", Property::Name), ("mustbe", Property::Bound)];

pub(in crate::formats) fn read(
    text: &[u8],
    names: &mut Names,
    notes: &mut Vec<String>,
) -> Result<Model> {
    let mut lexer = Lexer::new(text);
    let mut reader = read_network(&mut lexer, Budget::new(text.len()))
        .map_err(|fault| fault.at(lexer.place()))?;
    for borrower in std::mem::take(&mut reader.borrowers) {
        reader
            .borrow(&borrower)
            .map_err(|fault| fault.at(lexer.place_of(borrower.lender)))?;
    }
    reader.bound.explain(notes);
    if reader.is_reordered && reader.uses_indices && reader.variables.are_named() {
        notes.push(
            "scopes give variables by their place in this file, which is not the original one \
             if a JSON library sorted the keys"
                .into(),
        );
    }
    *names = reader.variables.names();
    reader.assembler.finish(notes)
}

fn read_network<'a>(lexer: &mut Lexer<'a>, budget: Budget) -> Result<Reader<'a>> {
    lexer.open()?;
    if lexer.peek() != Token::Open {
        return read_named_sections(lexer, budget);
    }
    lexer.open()?;
    lexer.word("the problem's name")?;
    let bound = Bound::new(lexer.word("a bound")?)?;
    lexer.close()?;
    let mut reader = Reader::new(bound, Variables::read(lexer)?, budget)?;
    reader.read_functions(lexer, Fields::read_in_order)?;
    lexer.close()?;
    lexer.finish()?;
    Ok(reader)
}

/// The functions need the other two sections, so they are passed over if they come before one.
fn read_named_sections<'a>(lexer: &mut Lexer<'a>, budget: Budget) -> Result<Reader<'a>> {
    let mut bound = None;
    let mut variables = None;
    let mut functions = None;
    let mut seen = 0;
    while let Some(section) = lexer.field(&SECTIONS, &mut seen)? {
        match section {
            Section::Problem => bound = Some(read_problem(lexer)?),
            Section::Variables => variables = Some(Variables::read(lexer)?),
            Section::Functions => match (bound, variables) {
                (Some(bound), Some(variables)) => {
                    let mut reader = Reader::new(bound, variables, budget)?;
                    reader.read_functions(lexer, Fields::read_named)?;
                    lexer.field(&SECTIONS, &mut seen)?;
                    lexer.finish()?;
                    return Ok(reader);
                }
                so_far => {
                    (bound, variables) = so_far;
                    functions = Some(lexer.clone());
                    lexer.skip_value()?;
                }
            },
        }
    }
    lexer.finish()?;
    let missing = |name: &str| fault!("the file lacks the field `{name}`");
    let bound = bound.ok_or_else(|| missing("problem"))?;
    let mut reader = Reader::new(
        bound,
        variables.ok_or_else(|| missing("variables"))?,
        budget,
    )?;
    *lexer = functions.ok_or_else(|| missing("functions"))?;
    reader.is_reordered = true;
    reader.read_functions(lexer, Fields::read_named)?;
    Ok(reader)
}

fn read_problem(lexer: &mut Lexer<'_>) -> Result<Bound> {
    lexer.open()?;
    let mut bound = None;
    let mut seen = 0;
    while let Some(property) = lexer.field(&PROPERTIES, &mut seen)? {
        match property {
            Property::Name => lexer.word("the problem's name").map(drop)?,
            Property::Bound => bound = Some(Bound::new(lexer.word("a bound")?)?),
        }
    }
    bound.ok_or_else(|| fault!("`problem` lacks the field `mustbe`, such as `<100.0`"))
}

/// A function that has a table of its own.
struct Lender {
    /// Its place among the functions.
    function: usize,
    table: Function,
}

/// A function that names another's table, which may come later.
struct Borrower<'a> {
    function: usize,
    lender: &'a [u8],
}

struct Reader<'a> {
    assembler: Assembler,
    bound: Bound,
    variables: Variables<'a>,
    /// The scope of each function so far.
    scopes: Scopes,
    /// By name; `None` where the name is not unique.
    lenders: HashMap<Cow<'a, str>, Option<Lender>>,
    borrowers: Vec<Borrower<'a>>,
    listing: Listing,
    /// Whether the functions come before another section.
    is_reordered: bool,
    /// Whether a scope gives a variable by its index.
    uses_indices: bool,
}

impl<'a> Reader<'a> {
    fn new(bound: Bound, variables: Variables<'a>, budget: Budget) -> Result<Self> {
        Ok(Self {
            assembler: Assembler::new(variables.label_counts.clone(), budget)?,
            bound,
            variables,
            scopes: Scopes::default(),
            lenders: HashMap::new(),
            borrowers: Vec::new(),
            listing: Listing::default(),
            is_reordered: false,
            uses_indices: false,
        })
    }

    fn read_functions(
        &mut self,
        lexer: &mut Lexer<'a>,
        read_fields: fn(&mut Fields<'a>, &mut Lexer<'a>, usize) -> Result<()>,
    ) -> Result<()> {
        let mut fields = Fields::default();
        lexer.open()?;
        loop {
            let name = match lexer.next() {
                Token::Close => return Ok(()),
                Token::Open => None,
                Token::Word(name) => lexer.open().map(|()| Some(name))?,
                Token::End => return Err(Token::End.unexpected("a function")),
            };
            read_fields(&mut fields, lexer, self.scopes.len())?;
            self.add_function(name, &fields, lexer)?;
        }
    }

    /// `lexer` only names the line of a word at fault.
    fn add_function(
        &mut self,
        name: Option<&'a [u8]>,
        fields: &Fields<'a>,
        lexer: &Lexer<'a>,
    ) -> Result<()> {
        let function = self.scopes.len();
        self.uses_indices |= fields.scope.iter().any(|word| parse_count(word).is_some());
        let mut words = fields.scope.iter();
        let variable = || {
            let word = words.next().expect("a word for each variable");
            self.variables
                .find(word)
                .map_err(|fault| fault.at(lexer.place_of(word)))
        };
        self.scopes.read(
            self.assembler.label_counts(),
            function,
            fields.scope.len(),
            variable,
        )?;
        if let Some(lender) = fields.lender {
            if fields.default.is_some() {
                refuse!(
                    "a function that shares the table of {} has no default",
                    quoted(lender)
                );
            }
            self.borrowers.push(Borrower { function, lender });
            return Ok(());
        }
        self.list_costs(function, fields, lexer)?;
        let scope = self.scopes.get(function);
        let table = self.assembler.keep(scope, &mut self.listing)?;
        self.assembler.add(scope, &table)?;
        if let Some(name) = name {
            let entry = self.lenders.entry(decode(name));
            entry
                .and_modify(|earlier| *earlier = None)
                .or_insert(Some(Lender { function, table }));
        }
        Ok(())
    }

    fn list_costs(
        &mut self,
        function: usize,
        fields: &Fields<'a>,
        lexer: &Lexer<'a>,
    ) -> Result<()> {
        let scope = self.scopes.get(function);
        let mut energy = |word: &[u8]| {
            self.bound
                .energy(word)
                .map_err(|fault| fault.at(lexer.place_of(word)))
        };
        self.listing
            .begin(fields.default.map(&mut energy).transpose()?);
        if fields.default.is_none() {
            for word in &fields.costs {
                self.listing.costs.push(energy(word)?);
            }
            if fields.costs.len() != scope.size() {
                refuse!(
                    "a table has {} costs where its variables need {}; \
                     list every cost, with a decimal point and not a comma",
                    fields.costs.len(),
                    scope.size_in_words()
                );
            }
            return Ok(());
        }
        for tuple in fields.costs.chunks(scope.arity() + 1) {
            let (labels, [cost]) = tuple.split_at(scope.arity().min(tuple.len())) else {
                refuse!(
                    "the last tuple is short: each has {} labels and a cost",
                    scope.arity()
                );
            };
            let mut labels = labels.iter();
            let label = |variable| {
                self.variables
                    .find_label(variable, labels.next().expect("a word for each label"))
            };
            self.listing
                .read_tuple(scope, label)
                .map_err(|fault| fault.at(lexer.place_of(cost)))?;
            self.listing.costs.push(energy(cost)?);
        }
        self.listing.check_distinct(scope.arity())
    }

    fn borrow(&mut self, borrower: &Borrower<'a>) -> Result<()> {
        let name = borrower.lender;
        let lender = match self.lenders.get(&*decode(name)) {
            Some(Some(lender)) => lender,
            Some(None) => refuse!("several functions are named {}; rename them", quoted(name)),
            None => refuse!("no function named {} has a table to share", quoted(name)),
        };
        let scope = self.scopes.get(borrower.function);
        scope.check_shape(self.scopes.get(lender.function).shape)?;
        self.assembler.add(scope, &lender.table)
    }
}
