//! Divides the multipliers of a sum of tables among those tables.

/// What is still to be divided. With up to three labels and costs that obey the triangle
/// inequality, the shares add up exactly. Otherwise they may fall short, which costs some bound.
#[derive(Default)]
pub(crate) struct Shares {
    tables_left: usize,
    /// The sum of those tables.
    sum: Vec<f64>,
    /// What they must move to their first ends and to their second.
    to_move: [Vec<f64>; 2],
    /// The least that the next table must lose at each entry, or the others could not move the rest.
    floor: Vec<f64>,
    /// Two solutions: what goes to the first end, and what comes from the second.
    corners: [[Vec<f64>; 2]; 2],
    share: [Vec<f64>; 2],
}

impl Shares {
    /// `sum` is that of so many `tables`, before anything was `moved`.
    pub(crate) fn begin(&mut self, tables: usize, sum: &[f64], moved: [&[f64]; 2]) {
        self.tables_left = tables;
        self.sum.clear();
        self.sum.extend_from_slice(sum);
        for (to_move, moved) in self.to_move.iter_mut().zip(moved) {
            to_move.clear();
            to_move.extend_from_slice(moved);
        }
    }

    /// What the next table moves to its two ends, as near to an equal share as the tables allow.
    pub(crate) fn next(&mut self, table: &[f64]) -> [&[f64]; 2] {
        self.find_floor(table);
        self.find_corners(table);

        // Take the middle of the corners, as far as the table has it.
        let [rows, columns] = self.to_move.each_ref().map(Vec::len);
        let [below, above] = &self.corners;
        let middle = |side: usize, at: usize| ((below[side][at] + above[side][at]) / 2.0).floor();
        let [to_first, to_second] = &mut self.share;
        to_first.clear();
        to_first.extend((0..rows).map(|a| middle(0, a)));
        to_second.clear();
        to_second.extend((0..columns).map(|b| {
            let left = (0..rows).map(|a| table[a * columns + b] - to_first[a]);
            left.fold(-middle(1, b), f64::min)
        }));

        // Leave the rest to the other tables.
        for (to_move, share) in self.to_move.iter_mut().zip(&self.share) {
            subtract(to_move, share);
        }
        subtract(&mut self.sum, table);
        self.tables_left -= 1;
        self.share.each_ref().map(Vec::as_slice)
    }

    fn find_floor(&mut self, table: &[f64]) {
        let columns = self.to_move[1].len();
        self.floor.clear();
        for (at, (&sum, &cost)) in self.sum.iter().zip(table).enumerate() {
            let slack = sum - self.to_move[0][at / columns] - self.to_move[1][at % columns];
            self.floor.push(cost - slack.max(0.0));
        }
    }

    /// The constraints bound differences, so there is a solution nearest below an equal share, and
    /// one nearest above.
    fn find_corners(&mut self, table: &[f64]) {
        let [rows, columns] = self.to_move.each_ref().map(Vec::len);
        let equal = |to_move: &f64| (to_move / self.tables_left as f64).round();
        for [to_first, from_second] in &mut self.corners {
            to_first.clear();
            to_first.extend(self.to_move[0].iter().map(equal));
            from_second.clear();
            from_second.extend(self.to_move[1].iter().map(|to_move| -equal(to_move)));
        }
        let [[first_below, second_below], [first_above, second_above]] = &mut self.corners;
        for _ in 0..rows + columns {
            let mut has_changed = false;
            for (at, (&cost, &floor)) in table.iter().zip(&self.floor).enumerate() {
                let a = at / columns;
                let b = at % columns;
                has_changed |= lower(&mut first_below[a], second_below[b] + cost);
                has_changed |= lower(&mut second_below[b], first_below[a] - floor);
                has_changed |= raise(&mut second_above[b], first_above[a] - cost);
                has_changed |= raise(&mut first_above[a], second_above[b] + floor);
            }
            if !has_changed {
                break;
            }
        }
    }
}

fn subtract(values: &mut [f64], terms: &[f64]) {
    for (value, term) in values.iter_mut().zip(terms) {
        *value -= term;
    }
}

/// Tells whether the value changed.
fn lower(value: &mut f64, most: f64) -> bool {
    let changes = *value > most;
    if changes {
        *value = most;
    }
    changes
}

fn raise(value: &mut f64, least: f64) -> bool {
    let changes = *value < least;
    if changes {
        *value = least;
    }
    changes
}
