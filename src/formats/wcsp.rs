//! Reads toulbar2's WCSP text: whole costs, listed by tuple over a default.

use super::assembler::{Assembler, Function, Scope};
use super::error::{Result, quoted, refuse};
use super::tokens::{Tokens, parse_count, unexpected};
use crate::Model;

pub(super) fn read(text: &[u8], notes: &mut Vec<String>) -> Result<Model> {
    let reader = Tokens::parse(text, |tokens| {
        tokens.next().ok_or_else(|| unexpected(None, "the problem's name"))?;
        let variables = tokens.count("the number of variables, after a name of one word")?;
        tokens.count("the largest domain size")?;
        let functions = tokens.count("the number of functions")?;
        let bound = tokens.count("the upper bound, a whole number")?;
        tokens.check_room(functions, "functions")?;
        let label_counts = (0..tokens.check_room(variables, "variables")?)
            .map(|_| match tokens.signed("a domain size")? {
                (false, size) => Ok(size),
                (true, _) => refuse!(
                    "interval variables (negative domain sizes) are not supported; list the values"
                ),
            })
            .collect::<Result<_>>()?;
        let assembler = Assembler::new(label_counts, text.len())?;
        let mut reader =
            Reader { assembler, bound, shared: Vec::new(), costs: Vec::new(), rounded: false };
        (0..functions).try_for_each(|function| reader.read_function(tokens, function))?;
        Ok(reader)
    })?;
    notes.push(format!(
        "costs of {} or more are forbidden; toulbar2 also rejects totals that large, which are kept here",
        reader.bound
    ));
    if reader.rounded {
        notes.push("costs above 2^53 were rounded to 64-bit floats".into());
    }
    reader.assembler.finish()
}

struct Reader {
    assembler: Assembler,
    /// Costs from this one up are forbidden.
    bound: usize,
    /// The tables that negative arities registered.
    shared: Vec<(Scope, Function)>,
    costs: Vec<f64>,
    rounded: bool,
}

impl Reader {
    fn read_function(&mut self, tokens: &mut Tokens<'_>, function: usize) -> Result<()> {
        let (registers, arity) = tokens.signed("a function's arity")?;
        let scope = self.assembler.scope(function, arity, || tokens.count("a variable's index"))?;
        if tokens.peek() == Some(b"-1") {
            tokens.next();
            refuse!(
                "function {function} is given by the keyword {}, which is not supported; list its tuples",
                quoted(tokens.next().unwrap_or_default())
            );
        }
        let default = self.read_cost(tokens)?;
        let (borrows, count) = tokens.signed("the number of tuples")?;
        if borrows {
            return self.borrow(scope, count, registers);
        }
        self.assembler.fill(scope, default, &mut self.costs)?;
        for _ in 0..tokens.check_room(count, "tuples")? {
            let offset = scope.offset(|_| tokens.count("a label"))?;
            self.costs[offset] = self.read_cost(tokens)?;
        }
        if registers {
            let kept = self.assembler.keep(scope, &self.costs)?;
            self.shared.push((scope, kept));
            return self.borrow(scope, self.shared.len(), false);
        }
        self.assembler.add_table(scope, &self.costs)
    }

    /// Adds the shared table `number`, counting from 1, and `registers` it under a new number too.
    fn borrow(&mut self, scope: Scope, number: usize, registers: bool) -> Result<()> {
        let Some((owner, function)) = self.shared.get(number.wrapping_sub(1)) else {
            refuse!(
                "there is no shared table {number}: {} are defined so far, from 1",
                self.shared.len()
            );
        };
        scope.check_shape(owner.shape())?;
        self.assembler.add(scope, function)?;
        if registers {
            self.shared.push((scope, function.clone()));
        }
        Ok(())
    }

    fn read_cost(&mut self, tokens: &mut Tokens<'_>) -> Result<f64> {
        let token = tokens.next();
        let Some(cost) = token.and_then(parse_count) else {
            return Err(unexpected(token, "a cost, a whole number that is not negative"));
        };
        if cost >= self.bound {
            return Ok(f64::INFINITY);
        }
        self.rounded |= cost as f64 as usize != cost;
        Ok(cost as f64)
    }
}
