//! How the labels of a model stand for the assignments of a graph matching problem.

/// A left point and a right point that a graph matching file offers to match.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Assignment {
    /// Its number in the file's line `a ID LEFT RIGHT COST`.
    pub id: usize,
    /// The left point, which is also the model's variable.
    pub left: usize,
    /// The right point.
    pub right: usize,
}

/// Each left point is a variable. Its labels are its assignments in the order of their right
/// points, and then one for staying unmatched.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Matching {
    /// Sorted by left point, then by right point.
    assignments: Vec<Assignment>,
    /// Left point `v` has `assignments[start[v]..start[v + 1]]`.
    start: Vec<usize>,
}

impl Matching {
    pub(super) fn new(left_points: usize, mut assignments: Vec<Assignment>) -> Self {
        assignments.sort_unstable_by_key(|it| (it.left, it.right, it.id));
        let start = |left| assignments.partition_point(|it| it.left < left);
        Self {
            start: (0..=left_points).map(start).collect(),
            assignments,
        }
    }

    pub(super) fn left_points(&self) -> usize {
        self.start.len() - 1
    }

    pub(super) fn all(&self) -> &[Assignment] {
        &self.assignments
    }

    /// The assignments of a left point, by label; none if there is no such point.
    pub(super) fn of(&self, left: usize) -> &[Assignment] {
        match self.start.get(left..).unwrap_or_default() {
            [from, to, ..] => &self.assignments[*from..*to],
            _ => &[],
        }
    }

    /// The label that matches two points, if the file offers that.
    pub(super) fn label(&self, left: usize, right: usize) -> Option<usize> {
        self.of(left)
            .binary_search_by_key(&right, |it| it.right)
            .ok()
    }

    /// The assignment of each left point in a labelling.
    pub(super) fn chosen(&self, labels: &[u32]) -> impl Iterator<Item = Option<Assignment>> {
        labels
            .iter()
            .enumerate()
            .map(|(left, &label)| self.of(left).get(label as usize).copied())
    }
}
