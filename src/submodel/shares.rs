//! Divides the multipliers of a sum of tables among those tables.

/// What is still to be divided. With up to three labels and costs that obey the triangle
/// inequality, the shares add up exactly. Otherwise they may fall short, which costs some bound.
#[derive(Default)]
pub(crate) struct Shares {
    tables_left: usize,
    /// The sum of those tables.
    sum: Vec<f64>,
    /// What they must move to their first ends and to their second.
    owed: [Vec<f64>; 2],
    /// The least that the next table must lose at each entry, or the others could not pay the rest.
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
        for (owed, moved) in self.owed.iter_mut().zip(moved) {
            owed.clear();
            owed.extend_from_slice(moved);
        }
    }

    /// What the next table moves to its two ends, as near to an equal share as the tables allow.
    pub(crate) fn next(&mut self, table: &[f64]) -> [&[f64]; 2] {
        let [rows, columns] = self.owed.each_ref().map(Vec::len);
        self.floor.clear();
        for (at, (&sum, &cost)) in self.sum.iter().zip(table).enumerate() {
            let slack = sum - self.owed[0][at / columns] - self.owed[1][at % columns];
            self.floor.push(cost - slack.max(0.0));
        }
        let equal = |owed: &f64| (owed / self.tables_left as f64).round();
        for [to_first, from_second] in &mut self.corners {
            to_first.clear();
            to_first.extend(self.owed[0].iter().map(equal));
            from_second.clear();
            from_second.extend(self.owed[1].iter().map(|owed| -equal(owed)));
        }
        // The constraints bound differences, so there is a nearest solution below and one above.
        let [[first_below, second_below], [first_above, second_above]] = &mut self.corners;
        for _ in 0..rows + columns {
            let mut is_settled = true;
            for (at, (&cost, &floor)) in table.iter().zip(&self.floor).enumerate() {
                let a = at / columns;
                let b = at % columns;
                is_settled &= !lower(&mut first_below[a], second_below[b] + cost);
                is_settled &= !lower(&mut second_below[b], first_below[a] - floor);
                is_settled &= !raise(&mut second_above[b], first_above[a] - cost);
                is_settled &= !raise(&mut first_above[a], second_above[b] + floor);
            }
            if is_settled {
                break;
            }
        }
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
        for (owed, share) in self.owed.iter_mut().zip(&self.share) {
            owed.iter_mut()
                .zip(share)
                .for_each(|(owed, share)| *owed -= share);
        }
        self.sum
            .iter_mut()
            .zip(table)
            .for_each(|(sum, cost)| *sum -= cost);
        self.tables_left -= 1;
        self.share.each_ref().map(Vec::as_slice)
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
