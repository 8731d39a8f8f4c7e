//! The binary move against brute force.

use super::*;
use crate::model::Adjacency;
use crate::{ModelBuilder, Term};

/// A connected binary model whose tables come from `table`.
fn random_model(rng: &mut Rng, count: usize, table: fn(&mut Rng) -> [f64; 4]) -> Model {
    let mut builder = ModelBuilder::new();
    for v in 0..count {
        builder.add_variable(&any(rng)[..2]).unwrap();
        for u in 0..v {
            if u + 1 == v || rng.u8(..3) == 0 {
                builder.add_term(u, v, Term::Dense(&table(rng))).unwrap();
            }
        }
    }
    builder.build().unwrap()
}

fn any(rng: &mut Rng) -> [f64; 4] {
    [(); 4].map(|()| f64::from(rng.i8(-9..10)))
}

fn submodular(rng: &mut Rng) -> [f64; 4] {
    let mut table = any(rng);
    table[1] = table[1].max(table[0] + table[3] - table[2]);
    table
}

/// The energies of all zeros, of those after a move that offers all ones, and of the optimum.
fn energies(model: &Model) -> [f64; 3] {
    let count = model.variable_count();
    let adjacency = Adjacency::new(model.topology(), count);
    let scope = Scope::whole(model, &adjacency);
    let zeros = vec![0; count];
    let marginals = Marginals::integral(zeros.clone());
    let variables: Vec<VariableId> = model.variables().collect();
    let local = (0..count).map(|v| Some(LocalId::new(v))).collect();
    let graph = HeldGraph::new(&scope, &marginals, &zeros, &variables, &local, 1e9);
    let mut moved = graph.start.clone();
    BinaryMove::default().apply(&graph, graph.variables().map(|v| (v, 1)), &mut moved);

    let energy = |labels: &[u32]| model.energy(labels).unwrap();
    assert_eq!(graph.cost(&moved), energy(&moved));
    let bits = |code: u32| Vec::from_iter((0..count).map(|place| code >> place & 1));
    let all = (0..1 << count).map(|code| energy(&bits(code)));
    [
        energy(&zeros),
        energy(&moved),
        all.fold(f64::INFINITY, f64::min),
    ]
}

#[test]
fn a_move_is_exact_on_submodular_edges_and_never_hurts_on_others() {
    let mut rng = Rng::with_seed(1);
    let mut optima = 0;
    for round in 0..200 {
        let count = 2 + round % 9;
        let [_, moved, optimum] = energies(&random_model(&mut rng, count, submodular));
        assert_eq!(moved, optimum);
        let [start, moved, optimum] = energies(&random_model(&mut rng, count, any));
        assert!(moved <= start);
        optima += usize::from(moved == optimum);
    }
    assert!(optima > 100, "{optima}");
}
