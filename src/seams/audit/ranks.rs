//! Ranks as threads, of which only one is interrupted.

use std::ops::ControlFlow;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};

use super::{Costs, Shape, Trigger, montage};
use crate::base::budget::Budget;
use crate::base::parallel::{self, lock};
use crate::base::peers::{Link, Territory};
use crate::model::{SeamCosts, Spans, Tile};
use crate::seams::messages::GridMessages;
use crate::seams::monitor::{Observer, Standing};
use crate::seams::parameters::{PARAMETERS, Parameters};
use crate::seams::plateaus;
use crate::seams::point::Point;
use crate::seams::schedule::{Goal, Outcome, Start, run_with};
use crate::solve::submodel;
use crate::submodel::{Request, Submodel};

const RANKS: usize = 2;
const GAP: f64 = 1e-6;

/// The line to the other rank. A joint call that the other does not make ends in a panic.
struct Line {
    rank: usize,
    sender: Sender<Vec<u8>>,
    receiver: Mutex<Receiver<Vec<u8>>>,
}

impl Link for Line {
    fn rank(&self) -> usize {
        self.rank
    }

    fn ranks(&self) -> usize {
        RANKS
    }

    fn gather(&self, mine: &[u8]) -> Vec<u8> {
        let mut theirs = vec![0; mine.len()];
        self.exchange(
            &[(1 - self.rank, mine)],
            &mut [(1 - self.rank, &mut theirs)],
        );
        let mut both = [mine, &theirs];
        both.rotate_left(self.rank);
        both.concat()
    }

    fn exchange(&self, sends: &[(usize, &[u8])], receives: &mut [(usize, &mut [u8])]) {
        let sent = sends.first().map(|(_, bytes)| bytes.to_vec());
        self.sender.send(sent.unwrap_or_default()).unwrap();
        let received = lock(&self.receiver).recv().unwrap();
        match receives {
            [(_, bytes)] => bytes.copy_from_slice(&received),
            _ => assert!(received.is_empty()),
        }
    }
}

struct OnRank<'a> {
    whole: &'a dyn SeamCosts,
    territory: Territory,
}

impl SeamCosts for OnRank<'_> {
    fn allowed(&self) -> &Spans {
        self.whole.allowed()
    }

    fn wraps(&self) -> bool {
        self.whole.wraps()
    }

    fn largest(&self) -> f32 {
        self.whole.largest()
    }

    fn has_unary(&self) -> bool {
        self.whole.has_unary()
    }

    fn territory(&self) -> Territory {
        self.territory.clone()
    }

    fn fill(&self, tile: &mut Tile) {
        self.whole.fill(tile);
    }
}

/// What a rank has been told, which must be the same on all.
#[derive(Debug, Default, PartialEq)]
struct Results {
    energies: Vec<f64>,
    points: Vec<f64>,
    bounds: Vec<f64>,
    /// Of the messages that are offered to be saved, which ranks do together.
    levels: Vec<usize>,
    is_proven: bool,
}

struct Listener<'a> {
    results: Results,
    trigger: &'a Trigger,
}

impl Results {
    fn lower(&self) -> f64 {
        self.bounds.iter().copied().fold(0.0, f64::max)
    }

    fn upper(&self) -> f64 {
        let costs = self.energies.iter().chain(&self.points);
        costs.copied().fold(f64::INFINITY, f64::min)
    }
}

impl Observer for Listener<'_> {
    fn labelling(&mut self, _: &Spans, energy: f64) {
        self.results.energies.push(energy);
    }

    fn bound(&mut self, bound: f64, _: Option<&GridMessages>) -> ControlFlow<()> {
        self.results.bounds.push(bound);
        let Standing { upper, tolerance } = self.standing();
        self.results.is_proven = upper - bound <= tolerance;
        if self.results.is_proven {
            return ControlFlow::Break(());
        }
        ControlFlow::Continue(())
    }

    fn point(&mut self, _: Point, cost: f64) {
        self.results.points.push(cost);
    }

    fn standing(&self) -> Standing {
        Standing {
            upper: self.results.upper(),
            tolerance: GAP * self.results.lower().max(1.0),
        }
    }

    fn stage(&mut self, _: &'static str, _: f64) {}

    fn state(&mut self, messages: &GridMessages) {
        self.results.levels.push(messages.level());
    }

    fn advance(&mut self, _: f64, _: usize) {
        self.trigger.count();
    }

    fn pause(&mut self) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

/// Returns the rank's results, and its events. It is interrupted after so many, if any.
fn run_rank(line: Line, interrupted_after: Option<usize>) -> (Results, usize) {
    let shape = Shape {
        seed: 21,
        least: [70, 70],
        most: [80, 80],
        labels: 6,
        wraps: true,
    };
    let costs = Costs {
        greys: 40,
        most_weight: 1,
        least: 1.0,
        factor: 1.0,
        largest: 200.0,
    };
    let parameters = Parameters {
        coarsest_side: 6.0,
        draft_side: 12.0,
        plateaus: plateaus::PARAMETERS.with_patches(12, 20),
        ..PARAMETERS
    };
    let trigger = Arc::new(Trigger::default());
    let model = montage(shape, costs, trigger.clone());
    let whole = &*model.implicit().unwrap().costs;
    let territory = Territory::across(Arc::new(line), whole.allowed().size()).unwrap();
    let source = OnRank { whole, territory };
    if let Some(events) = interrupted_after {
        trigger.raise_after(events);
    }
    let budget = Budget::new(None, Some(trigger.interrupt.clone()), None);
    let solver =
        |region: &mut Submodel, request: Request<'_>| submodel::solve(region, request, 0, &budget);
    let mut listener = Listener {
        results: Results::default(),
        trigger: &trigger,
    };
    let goal = Goal::Gap(GAP);
    let start = Start::default();
    match run_with(
        parameters,
        &source,
        goal,
        start,
        &solver,
        &budget,
        &mut listener,
    ) {
        Outcome::Stopped(Some(messages)) => listener.state(&messages),
        Outcome::Stopped(None) => {}
        _ => panic!("neither a proof nor an interrupt"),
    }
    (listener.results, trigger.events())
}

fn run_ranks(interrupted_after: Option<usize>) -> (Results, usize) {
    let (to_first, first_hears) = channel();
    let (to_second, second_hears) = channel();
    let ends = [
        (0, to_second, first_hears, None),
        (1, to_first, second_hears, interrupted_after),
    ];
    let [first, second] = std::thread::scope(|scope| {
        let threads = ends.map(|(rank, sender, receiver, events)| {
            let line = Line {
                rank,
                sender,
                receiver: Mutex::new(receiver),
            };
            scope.spawn(move || parallel::on_pool(1, || run_rank(line, events)).unwrap())
        });
        threads.map(|thread| thread.join().unwrap())
    });
    assert_eq!(first.0, second.0, "after {interrupted_after:?} events");
    second
}

#[test]
fn ranks_end_alike_whenever_one_is_interrupted() {
    let (whole, events) = run_ranks(None);
    assert!(whole.is_proven);
    // The first steps are short, and differ the most.
    for step in 0..40 {
        let (cut, _) = run_ranks(Some(1 + events * step * step / 1600));
        assert!(!cut.is_proven && !cut.energies.is_empty());
        assert!(cut.lower() <= whole.upper() && whole.lower() <= cut.upper());
    }
}
