//! A list for each row of a canvas, all in one array.

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Rows<T> {
    /// Row `y` has `items[first[y]..first[y + 1]]`.
    first: Vec<usize>,
    items: Vec<T>,
}

impl<T> Rows<T> {
    /// From items with their rows. Those of one row keep their order.
    pub(super) fn sorted(height: usize, mut items: Vec<(u32, T)>) -> Self {
        items.sort_by_key(|&(y, _)| y);
        let mut first = vec![0; height + 1];
        items.iter().for_each(|&(y, _)| first[y as usize + 1] += 1);
        (0..height).for_each(|y| first[y + 1] += first[y]);
        Self {
            first,
            items: items.into_iter().map(|(_, item)| item).collect(),
        }
    }

    #[inline]
    pub(crate) fn row(&self, y: usize) -> &[T] {
        &self.items[self.first[y]..self.first[y + 1]]
    }

    /// Row after row.
    pub(crate) fn all(&self) -> &[T] {
        &self.items
    }
}

impl<T, Row: IntoIterator<Item = T>> FromIterator<Row> for Rows<T> {
    fn from_iter<I: IntoIterator<Item = Row>>(rows: I) -> Self {
        let mut all = Self {
            first: vec![0],
            items: Vec::new(),
        };
        for row in rows {
            all.items.extend(row);
            all.first.push(all.items.len());
        }
        all
    }
}
