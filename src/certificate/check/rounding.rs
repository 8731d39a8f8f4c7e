//! Sums that are rounded to one side.

/// The sum rounded down. Knuth's two-sum finds the error of rounding to nearest exactly; with an
/// infinite term it is NaN, and the sum stands.
pub(super) fn down(a: f64, b: f64) -> f64 {
    let sum = a + b;
    let of_b = sum - a;
    let error = (a - (sum - of_b)) + (b - of_b);
    if error < 0.0 { sum.next_down() } else { sum }
}

pub(super) fn up(a: f64, b: f64) -> f64 {
    0.0 - down(-a, -b)
}

#[cfg(test)]
mod tests {
    use super::*;

    const INF: f64 = f64::INFINITY;

    #[test]
    fn sums_enclose_the_exact_sum_tightly() {
        let mut rng = fastrand::Rng::with_seed(0);
        for _ in 0..10_000 {
            let [a, b] = [(); 2].map(|()| (rng.i64(..) >> rng.u8(..63)) as f64);
            let exact = a as i128 + b as i128;
            assert!(down(a, b) as i128 <= exact && exact <= up(a, b) as i128);
            assert!(up(a, b) <= down(a, b).next_up());
        }
        assert_eq!(
            [down(INF, -1.0), up(1.0, INF), down(0.5, 0.25)],
            [INF, INF, 0.75]
        );
    }
}
