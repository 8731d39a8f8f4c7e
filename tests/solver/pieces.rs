//! Messages that are longer than a link can carry at once.

use std::sync::Arc;

use inface::distributed::Link;

use crate::distributed::on_ranks;

const RANKS: usize = 3;
const MOST_BYTES: usize = 7;

/// Fails as MPI does, but at a few bytes.
struct Limited(Arc<dyn Link>);

impl Link for Limited {
    fn rank(&self) -> usize {
        self.0.rank()
    }

    fn ranks(&self) -> usize {
        self.0.ranks()
    }

    fn gather(&self, mine: &[u8]) -> Vec<u8> {
        assert!(mine.len() * RANKS <= MOST_BYTES);
        self.0.gather(mine)
    }

    fn exchange(&self, sends: &[(usize, &[u8])], receives: &mut [(usize, &mut [u8])]) {
        assert!(sends.iter().all(|(_, bytes)| bytes.len() <= MOST_BYTES));
        assert!(receives.iter().all(|(_, bytes)| bytes.len() <= MOST_BYTES));
        self.0.exchange(sends, receives);
    }
}

fn in_pieces(link: Arc<dyn Link>) -> Arc<dyn Link> {
    <dyn Link>::in_pieces(Arc::new(Limited(link)), MOST_BYTES)
}

fn message(seed: usize, length: usize) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(seed as u64);
    (0..length).map(|_| rng.u8(..)).collect()
}

#[test]
fn a_gather_is_split_by_its_total() {
    on_ranks(RANKS, |link| {
        let link = in_pieces(link);
        for length in 1..20 {
            let expected: Vec<_> = (0..RANKS).flat_map(|rank| message(rank, length)).collect();
            assert_eq!(link.gather(&message(link.rank(), length)), expected);
        }
    });
}

#[test]
fn an_exchange_is_split_for_each_rank() {
    on_ranks(RANKS, |link| {
        let link = in_pieces(link);
        let me = link.rank();
        let others = (0..RANKS).filter(|&rank| rank != me);
        for extra in 0..10 {
            // The lengths differ between the ranks and the directions, and one is zero.
            let between =
                |from: usize, to: usize| message(RANKS * from + to, 7 * from + extra * to);
            let sent: Vec<_> = others.clone().map(|to| (to, between(me, to))).collect();
            let expected: Vec<_> = others
                .clone()
                .map(|from| (from, between(from, me)))
                .collect();
            let mut received = expected.clone();
            received.iter_mut().for_each(|(_, bytes)| bytes.fill(0));
            let sends = sent.iter().map(|(rank, bytes)| (*rank, &bytes[..]));
            let receives = received
                .iter_mut()
                .map(|(rank, bytes)| (*rank, &mut bytes[..]));
            link.exchange(&Vec::from_iter(sends), &mut Vec::from_iter(receives));
            assert_eq!(received, expected);
        }
    });
}
