//! Side chains on a folded backbone. A label is a rotamer: one shape of one amino acid.
//! Lengths are in ångströms and energies in about kcal/mol.

use fastrand::Rng;
use rayon::prelude::*;

use super::noise::normal;
use super::rounded;
use crate::base::erased::Erase;
use crate::{Model, ModelBuilder, ModelError, Term};

type Point = [f64; 3];

const BACKBONE_STEP: f64 = 3.8;
const BOND: f64 = 1.5;
const CONTACT: f64 = 3.9;
const WELL_DEPTH: f64 = 0.05;
const VOLUME_PER_RESIDUE: f64 = 150.0;

/// Beyond this distance between their atoms, side chains do not meet in the sparse model.
const CUTOFF: f64 = 5.0;

/// Kinds of amino acid: atoms in the side chain, charge at its tip, and rotamers.
const AMINO_ACIDS: [(usize, f64, usize); 12] = [
    (1, 0.0, 1),
    (2, 0.0, 3),
    (2, 0.2, 3),
    (3, 0.0, 9),
    (3, -1.0, 9),
    (3, 0.2, 18),
    (4, 0.0, 6),
    (4, 0.0, 27),
    (4, -1.0, 27),
    (4, -0.2, 36),
    (5, 1.0, 81),
    (6, 1.0, 81),
];

struct Rotamer {
    atoms: Vec<Point>,
    charge: f64,
    strain: f64,
}

/// Side-chain packing: one amino acid at each residue, with up to 81 rotamers, and terms only
/// between residues that can touch.
///
/// # Errors
/// If there are too many residues.
pub fn protein(residues: usize, seed: u64) -> Result<Model, ModelError> {
    let choose = |rng: &mut Rng| {
        let kind = rng.usize(..AMINO_ACIDS.len());
        vec![kind; AMINO_ACIDS[kind].2]
    };
    pack(residues, seed, CUTOFF, choose)
}

/// Protein design: any amino acid at each position, with up to `labels` rotamers in all, and a
/// term between every two positions. The paper's 1CKK has 38 positions and about 450 labels.
///
/// # Errors
/// If there are no labels, or too many positions.
pub fn protein_design(positions: usize, labels: usize, seed: u64) -> Result<Model, ModelError> {
    let library: Vec<usize> = AMINO_ACIDS
        .iter()
        .enumerate()
        .flat_map(|(kind, acid)| vec![kind; acid.2])
        .collect();
    let choose = |rng: &mut Rng| {
        // Design programs prune rotamers beforehand, more of them at some positions.
        let count = if rng.usize(..4) == 0 {
            labels
        } else {
            rng.usize(labels.div_ceil(3)..=labels)
        };
        (0..count)
            .map(|label| library[label * library.len() / count])
            .collect()
    };
    pack(positions, seed, f64::INFINITY, choose)
}

/// `choose` gives the kind of amino acid of each label of a residue.
fn pack(
    residues: usize,
    seed: u64,
    cutoff: f64,
    choose: impl Fn(&mut Rng) -> Vec<usize>,
) -> Result<Model, ModelError> {
    let mut rng = Rng::with_seed(seed);
    let backbone = fold(residues + 2, &mut rng);
    let mut builder = ModelBuilder::new();
    let mut sites: Vec<Vec<Rotamer>> = Vec::new();
    for (residue, bend) in backbone.windows(3).enumerate() {
        let outward = unit(along(minus(bend[1], bend[0]), minus(bend[1], bend[2]), 1.0));
        let kinds = choose(&mut rng);
        let rotamers: Vec<_> = kinds
            .iter()
            .map(|&kind| grow(kind, bend[1], outward, &mut rng))
            .collect();
        let far = backbone
            .iter()
            .enumerate()
            .filter(|(other, _)| other.abs_diff(residue + 1) > 1);
        let far: Vec<Point> = far.map(|(_, &point)| point).collect();
        let own =
            |rotamer: &Rotamer| rounded(rotamer.strain + steric(&rotamer.atoms, &far, cutoff));
        builder.add_variable(&rotamers.iter().map(own).collect::<Vec<_>>())?;
        sites.push(rotamers);
    }
    let reach =
        |site: &[Rotamer]| site.iter().map(|r| r.atoms.len()).max().unwrap_or(0) as f64 * BOND;
    for (u, v) in (0..residues).flat_map(|v| (0..v).map(move |u| (u, v))) {
        let apart = length(minus(backbone[u + 1], backbone[v + 1]));
        if apart > reach(&sites[u]) + reach(&sites[v]) + cutoff {
            continue;
        }
        let table: Vec<f64> = sites[u]
            .par_iter()
            .erased()
            .flat_map_iter(|a| {
                sites[v]
                    .iter()
                    .map(move |b| rounded(interaction(a, b, cutoff)))
            })
            .collect();
        if cutoff.is_infinite() || table.iter().any(|&cost| cost != 0.0) {
            builder.add_term(u, v, Term::Dense(&table))?;
        }
    }
    builder.build()
}

/// A chain that avoids itself and stays within a ball of a protein's density.
fn fold(residues: usize, rng: &mut Rng) -> Vec<Point> {
    const CLEARANCE: f64 = 5.5;
    let radius = (residues as f64 * VOLUME_PER_RESIDUE * 0.75 / std::f64::consts::PI).cbrt();
    let mut chain = vec![[0.0; 3]];
    while chain.len() < residues {
        let (&last, earlier) = chain.split_last().expect("the chain has a start");
        let badness = |&point: &Point| {
            let overlaps = earlier
                .iter()
                .map(|&other| (CLEARANCE - length(minus(point, other))).max(0.0));
            overlaps.sum::<f64>() + 0.3 * (length(point) - radius).max(0.0)
        };
        let steps = (0..40).map(|_| along(last, direction(rng), BACKBONE_STEP));
        let best = steps
            .map(|point| (badness(&point), point))
            .min_by(|a, b| a.0.total_cmp(&b.0));
        chain.extend(best.map(|(_, point)| point));
    }
    chain
}

/// A side chain with tetrahedral bond angles and random torsions.
fn grow(kind: usize, root: Point, outward: Point, rng: &mut Rng) -> Rotamer {
    let (size, charge, _) = AMINO_ACIDS[kind];
    let (mut atoms, mut heading) = (vec![along(root, outward, BOND)], outward);
    while atoms.len() < size {
        let random = direction(rng);
        let sideways = unit(along(random, heading, -dot(random, heading)));
        heading = unit(along(heading, sideways, 8_f64.sqrt()));
        atoms.push(along(atoms[atoms.len() - 1], heading, BOND));
    }
    // Few rotamers are common. Without a price on size, the largest amino acid always wins.
    Rotamer {
        atoms,
        charge,
        strain: 4.0 * rng.f64().sqrt() + 0.3 * size as f64,
    }
}

fn interaction(a: &Rotamer, b: &Rotamer, cutoff: f64) -> f64 {
    let tips = length(minus(
        a.atoms[a.atoms.len() - 1],
        b.atoms[b.atoms.len() - 1],
    ));
    // Coulomb's law, screened by water more strongly with distance.
    let electric = if tips < cutoff {
        8.0 * a.charge * b.charge / tips.max(CONTACT).powi(2)
    } else {
        0.0
    };
    electric + steric(&a.atoms, &b.atoms, cutoff)
}

/// The Lennard-Jones energy, with the softened clashes that discrete rotamers need.
fn steric(these: &[Point], those: &[Point], cutoff: f64) -> f64 {
    const WORST_CLASH: f64 = 10.0;
    let offsets = these
        .iter()
        .flat_map(|&a| those.iter().map(move |&b| minus(a, b)));
    let squares = offsets
        .map(|offset| dot(offset, offset))
        .filter(|&square| square < cutoff * cutoff);
    let sixth_powers = squares.map(|square| (CONTACT * CONTACT / square).powi(3));
    sixth_powers
        .map(|power| (WELL_DEPTH * power * (power - 2.0)).min(WORST_CLASH))
        .sum()
}

fn direction(rng: &mut Rng) -> Point {
    unit([normal(rng), normal(rng), normal(rng)])
}

fn along(from: Point, direction: Point, distance: f64) -> Point {
    [0, 1, 2].map(|axis| from[axis] + direction[axis] * distance)
}

fn minus(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn length(a: Point) -> f64 {
    dot(a, a).sqrt()
}

fn unit(a: Point) -> Point {
    along([0.0; 3], a, length(a).recip())
}
