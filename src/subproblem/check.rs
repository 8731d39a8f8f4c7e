//! Tries a caller's subproblem on random prices and faces.

use fastrand::Rng;

use super::custom::{AnySubproblem, Prices, SubproblemError, Support};
use super::guard::{self, ROUNDING};
use crate::Model;

struct Parameters {
    /// Random faces tried, and atoms drawn in each: enough to meet a fault, in well under a second.
    faces: usize,
    draws: usize,
    /// The share of the size of all prices that an oracle may subtract for its rounding.
    allowance: f64,
}

const PARAMETERS: Parameters = Parameters {
    faces: 100,
    draws: 8,
    allowance: 1e-6,
};

const SEPARABLE: &str = "condition 1 fails: the children's costs do not add up to the parent's";
const HOLDS_POINT: &str = "condition 2 fails: the face does not hold the current point";
const HOLDS_ORACLE: &str = "condition 3 fails: the face does not hold the oracle's atom";

/// Tests a subproblem on random prices and faces, drawn with `seed`. The model gives the label counts.
///
/// Every oracle, a child's too, must return an atom, and a minimum that no atom seen before beats.
/// For rounding, that may lie below its own atom's sum by a millionth of the size of all prices.
/// [`contract`](super::Subproblem::contract) must meet the paper's three conditions:
///
/// 1. Whichever atoms the children take, their costs add up to the parent's, but for one constant.
/// 2. The face holds the current point: the atoms of which that is a convex combination.
/// 3. The face holds the oracle's atom.
///
/// # Errors
/// At the first fault, which the message names.
pub fn check(
    model: &Model,
    subproblem: &dyn AnySubproblem,
    seed: u64,
) -> Result<(), SubproblemError> {
    let run = || {
        guard::variables(subproblem, &mut vec![false; model.variable_count()])?;
        let every = |&v: &usize| (0..model.label_count(v).unwrap_or(0) as u32).collect();
        let labels: Vec<Vec<u32>> = subproblem.variables().iter().map(every).collect();
        let mut rng = Rng::with_seed(seed);
        let mut parent = Probe::new(subproblem, &labels, labels.clone());
        (0..PARAMETERS.faces).try_for_each(|_| check_face(&mut parent, &mut rng))
    };
    run().map_err(|reason| SubproblemError {
        name: subproblem.name().to_owned(),
        reason,
    })
}

/// An oracle, and the atoms that it is known to have.
struct Probe<'a> {
    subproblem: &'a dyn AnySubproblem,
    allowed: Vec<Vec<u32>>,
    starts: Vec<usize>,
    known: Vec<Vec<u32>>,
}

impl<'a> Probe<'a> {
    /// Each variable has `every` label, and the prices allow some.
    fn new(subproblem: &'a dyn AnySubproblem, every: &[Vec<u32>], allowed: Vec<Vec<u32>>) -> Self {
        let mut starts = vec![0];
        every
            .iter()
            .for_each(|labels| starts.push(starts[starts.len() - 1] + labels.len()));
        Self {
            subproblem,
            allowed,
            starts,
            known: Vec::new(),
        }
    }

    /// The oracle's atom at random prices, which mostly favour the last atom if it should be `near`.
    fn draw(&mut self, rng: &mut Rng, near: bool) -> Result<Vec<u32>, String> {
        let mut values = vec![f64::INFINITY; self.starts[self.allowed.len()]];
        let (scale, forbids) = (10f64.powi(rng.i32(-1..4)), rng.u8(..4) == 0);
        for (at, labels) in self.allowed.iter().enumerate() {
            let last = self.known.last().map(|atom| atom[at]);
            for &label in labels {
                if forbids && last.is_some_and(|last| last != label) && rng.u8(..4) == 0 {
                    continue;
                }
                let favour = f64::from(near && last == Some(label) && rng.u8(..4) > 0);
                values[self.starts[at] + label as usize] = scale * (rng.f64() - 0.5 - favour);
            }
        }
        let prices = Prices {
            values: &values,
            starts: &self.starts,
        };
        let (atom, least) =
            guard::minimum(self.subproblem, &prices)?.ok_or("the oracle found no atom")?;
        let (sum, error) = guard::priced(self.subproblem, &prices, &atom)?;
        if least < sum - PARAMETERS.allowance / ROUNDING * error {
            return Err(format!(
                "the oracle returned a minimum of {least}, but its atom costs {sum}"
            ));
        }
        let (own, largest) = (
            self.subproblem.cost(&atom),
            guard::largest_cost(self.subproblem)?,
        );
        if own > largest {
            return Err(format!(
                "its largest cost is {largest}, but an atom costs {own}"
            ));
        }
        for other in &self.known {
            let (better, _) = guard::priced(self.subproblem, &prices, other)?;
            if better < least - error {
                return Err(format!(
                    "the oracle's minimum is {least}, but an atom costs {better}"
                ));
            }
        }
        self.known
            .drain(..self.known.len().saturating_sub(PARAMETERS.faces));
        self.known.push(atom.clone());
        Ok(atom)
    }
}

fn check_face(parent: &mut Probe<'_>, rng: &mut Rng) -> Result<(), String> {
    let atoms: Vec<_> = (0..rng.usize(2..6))
        .map(|at| parent.draw(rng, at > 0))
        .collect::<Result<_, _>>()?;
    let spare = [0.0, 0.2][rng.usize(..2)];
    let mut allowed = parent.allowed.clone();
    for (at, labels) in allowed.iter_mut().enumerate() {
        labels.retain(|&label| atoms.iter().any(|atom| atom[at] == label) || rng.f64() < spare);
    }
    let (labels, list) = (
        allowed.iter().map(Vec::as_slice).collect::<Vec<_>>(),
        || atoms.clone(),
    );
    let Some(children) = parent.subproblem.contract(&Support::new(&labels, &list)) else {
        return Ok(());
    };
    let free = guard::children(&children, allowed.len())?;
    let in_child = |reason| format!("in a child, {reason}");

    // What the children's costs lack of the parent's, and the size of all of them.
    let rest = |atom: &[u32]| {
        let cost = guard::cost(parent.subproblem, atom)?;
        children
            .iter()
            .try_fold((cost, cost.abs()), |(rest, size), child| {
                let cost = guard::cost(&**child, &part(atom, &**child)).map_err(in_child)?;
                Ok::<_, String>((rest - cost, size + cost.abs()))
            })
    };
    for (at, atom) in atoms.iter().enumerate() {
        let moved = (0..free.len()).any(|at| !free[at] && atom[at] != atoms[0][at]);
        if moved || rest(atom)?.0.is_infinite() {
            return Err(if at + 1 < atoms.len() {
                HOLDS_POINT
            } else {
                HOLDS_ORACLE
            }
            .to_owned());
        }
    }

    let mut combined = vec![atoms[0].clone(); PARAMETERS.draws];
    for child in children.iter().map(|child| &**child) {
        let mut probe = Probe::new(child, &part(&parent.allowed, child), part(&allowed, child));
        probe
            .known
            .extend(atoms.iter().map(|atom| part(atom, child)));
        for atom in &mut combined {
            let own = probe.draw(rng, false).map_err(in_child)?;
            child
                .variables()
                .iter()
                .zip(own)
                .for_each(|(&at, label)| atom[at] = label);
        }
    }
    let (constant, first_size) = rest(&atoms[0])?;
    for atom in atoms.iter().chain(&combined) {
        let (rest, size) = rest(atom)?;
        if rest.is_infinite() || (rest - constant).abs() > ROUNDING * (size + first_size).max(1.0) {
            return Err(SEPARABLE.to_owned());
        }
    }
    Ok(())
}

/// A child's part of a list over its parent's positions.
fn part<T: Clone>(whole: &[T], child: &dyn AnySubproblem) -> Vec<T> {
    child
        .variables()
        .iter()
        .map(|&at| whole[at].clone())
        .collect()
}
