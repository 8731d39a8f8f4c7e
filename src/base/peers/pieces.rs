//! Long messages in pieces, because MPI counts bytes in 31 bits.

use std::sync::Arc;

use super::Link;

struct Pieces {
    link: Arc<dyn Link>,
    most_bytes: usize,
}

impl dyn Link {
    /// The same link, which is never given a message, or a gather's total, of more than
    /// `most_bytes`. All ranks must choose the same number.
    ///
    /// # Panics
    /// If that is less than a byte for each rank.
    pub fn in_pieces(self: Arc<Self>, most_bytes: usize) -> Arc<dyn Link> {
        assert!(
            most_bytes >= self.ranks(),
            "a piece holds a byte of each rank"
        );
        Arc::new(Pieces {
            link: self,
            most_bytes,
        })
    }
}

impl Link for Pieces {
    fn rank(&self) -> usize {
        self.link.rank()
    }

    fn ranks(&self) -> usize {
        self.link.ranks()
    }

    fn gather(&self, mine: &[u8]) -> Vec<u8> {
        let share = self.most_bytes / self.ranks();
        if mine.len() <= share {
            return self.link.gather(mine);
        }
        let mut all = vec![0; mine.len() * self.ranks()];
        for (start, piece) in (0..).step_by(share).zip(mine.chunks(share)) {
            let gathered = self.link.gather(piece);
            for (whole, piece) in all.chunks_mut(mine.len()).zip(gathered.chunks(piece.len())) {
                whole[start..][..piece.len()].copy_from_slice(piece);
            }
        }
        all
    }

    /// All pieces go in one call, so no rank waits where it did not before.
    fn exchange(&self, sends: &[(usize, &[u8])], receives: &mut [(usize, &mut [u8])]) {
        let mut outgoing = Vec::new();
        for (rank, bytes) in sends {
            outgoing.extend(bytes.chunks(self.most_bytes).map(|piece| (*rank, piece)));
        }
        let mut incoming = Vec::new();
        for (rank, bytes) in receives {
            incoming.extend(
                bytes
                    .chunks_mut(self.most_bytes)
                    .map(|piece| (*rank, piece)),
            );
        }
        self.link.exchange(&outgoing, &mut incoming);
    }
}
