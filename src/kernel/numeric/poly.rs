//! Polynomials as slices in descending powers, aligned at the constant term.

use super::{Integer, Rational};

/// What a coefficient must be able to do.
pub trait Ring: Clone {
    fn zero() -> Self;
    fn is_zero(&self) -> bool;
    fn plus(&self, other: &Self) -> Self;
    fn minus(&self, other: &Self) -> Self;
    fn times(&self, other: &Self) -> Self;
}

macro_rules! ring_from_operators {
    ($($number:ty = $zero:expr),*) => {$(
        impl Ring for $number {
            #[inline]
            fn zero() -> Self { $zero }
            #[inline]
            fn is_zero(&self) -> bool { *self == $zero }
            #[inline]
            fn plus(&self, other: &Self) -> Self { self + other }
            #[inline]
            fn minus(&self, other: &Self) -> Self { self - other }
            #[inline]
            fn times(&self, other: &Self) -> Self { self * other }
        }
    )*};
}
ring_from_operators!(Integer = Integer::ZERO, Rational = Rational::ZERO, f64 = 0.0, i128 = 0);

/// `a` with zeros in front, up to `length` coefficients.
pub fn pad<T: Ring>(a: &[T], length: usize) -> Vec<T> {
    let mut padded = vec![T::zero(); length.saturating_sub(a.len())];
    padded.extend_from_slice(a);
    padded
}

/// `a` without its leading zeros.
pub fn trim<T: Ring>(a: &[T]) -> &[T] {
    &a[a.iter().take_while(|c| c.is_zero()).count()..]
}

/// `a · x^power`.
pub fn raise<T: Ring>(a: &[T], power: usize) -> Vec<T> {
    let mut raised = a.to_vec();
    raised.resize(a.len() + power, T::zero());
    raised
}

pub fn add<T: Ring>(a: &[T], b: &[T]) -> Vec<T> {
    pad(a, b.len()).iter().zip(&pad(b, a.len())).map(|(x, y)| x.plus(y)).collect()
}

pub fn subtract<T: Ring>(a: &[T], b: &[T]) -> Vec<T> {
    pad(a, b.len()).iter().zip(&pad(b, a.len())).map(|(x, y)| x.minus(y)).collect()
}

pub fn scale<T: Ring>(a: &[T], factor: &T) -> Vec<T> {
    a.iter().map(|c| c.times(factor)).collect()
}

pub fn multiply<T: Ring>(a: &[T], b: &[T]) -> Vec<T> {
    if a.is_empty() || b.is_empty() {
        return Vec::new();
    }
    let mut product = vec![T::zero(); a.len() + b.len() - 1];
    for (i, x) in a.iter().enumerate().filter(|(_, x)| !x.is_zero()) {
        for (j, y) in b.iter().enumerate().filter(|(_, y)| !y.is_zero()) {
            product[i + j] = product[i + j].plus(&x.times(y));
        }
    }
    product
}

pub fn evaluate<T: Ring>(a: &[T], x: &T) -> T {
    a.iter().fold(T::zero(), |sum, c| sum.times(x).plus(c))
}

/// `a(1)`.
pub fn sum<T: Ring>(a: &[T]) -> T {
    a.iter().fold(T::zero(), |sum, c| sum.plus(c))
}

/// `a(x + 1)`: from powers of z to powers of z − 1.
pub fn to_difference_basis<T: Ring>(a: &[T]) -> Vec<T> {
    taylor_shift(a, T::plus)
}

/// `a(x − 1)`: from powers of z − 1 to powers of z.
pub fn from_difference_basis<T: Ring>(a: &[T]) -> Vec<T> {
    taylor_shift(a, T::minus)
}

fn taylor_shift<T: Ring>(a: &[T], step: fn(&T, &T) -> T) -> Vec<T> {
    let mut shifted = a.to_vec();
    for end in (1..a.len()).rev() {
        for i in 1..=end {
            shifted[i] = step(&shifted[i], &shifted[i - 1]);
        }
    }
    shifted
}

/// `(1 − w)ⁿ · a((1 + w)/(1 − w))` in *ascending* powers of w, for n + 1 coefficients. It takes the
/// inside of the unit circle to the left half-plane.
pub fn bilinear(a: &[Integer]) -> Vec<Integer> {
    // z + 1 = 2/(1 − w), so expand about z = −1, reverse, and expand about 1.
    let about_minus_one = from_difference_basis(a);
    let reversed: Vec<_> = about_minus_one.iter().rev().enumerate().map(|(k, c)| c << k).collect();
    let ascending = to_difference_basis(&reversed).into_iter().rev().enumerate();
    ascending.map(|(k, c)| if k % 2 == 0 { c } else { -c }).collect()
}

/// `a(ρx)` times a positive constant that depends only on ρ and the length of `a`.
pub fn stretch(a: &[Integer], radius: &Rational) -> Vec<Integer> {
    let mut stretched = a.to_vec();
    if radius.is_one() {
        return stretched;
    }
    let mut power = Integer::ONE;
    for c in stretched.iter_mut().rev() {
        *c *= &power;
        power *= radius.numerator();
    }
    power = Integer::ONE;
    for c in &mut stretched {
        *c *= &power;
        power *= radius.denominator();
    }
    stretched
}

/// Quotient and remainder. `divisor` must not be the zero polynomial.
pub fn divide(dividend: &[Rational], divisor: &[Rational]) -> (Vec<Rational>, Vec<Rational>) {
    let divisor = trim(divisor);
    let mut work = dividend.to_vec();
    let steps = (work.len() + 1).saturating_sub(divisor.len());
    for i in 0..steps {
        work[i] = &work[i] / &divisor[0];
        for (j, d) in divisor.iter().enumerate().skip(1) {
            work[i + j] = &work[i + j] - &work[i] * d;
        }
    }
    let remainder = work.split_off(steps);
    (work, remainder)
}

/// The monic greatest common divisor; empty if both are zero.
pub fn gcd(a: &[Rational], b: &[Rational]) -> Vec<Rational> {
    let monic = |p: &[Rational]| match trim(p) {
        [] => Vec::new(),
        p => scale(p, &(Rational::ONE / &p[0])),
    };
    let (mut a, mut b) = (monic(a), monic(b));
    while !b.is_empty() {
        let remainder = monic(&divide(&a, &b).1);
        (a, b) = (b, remainder);
    }
    a
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::numeric::ratio;

    fn exact(a: &[i32]) -> Vec<Rational> {
        a.iter().map(|&c| c.into()).collect()
    }

    #[test]
    fn sums_align_at_the_constant_term() {
        assert_eq!(add(&[1.0, 2.0, 3.0], &[10.0]), [1.0, 2.0, 13.0]);
        assert_eq!(multiply(&[1.0, -1.0], &[1.0, 1.0]), [1.0, 0.0, -1.0]);
    }

    #[test]
    fn a_double_integrator_is_a_square_in_the_difference_basis() {
        assert_eq!(to_difference_basis(&[1.0, -2.0, 1.0]), [1.0, 0.0, 0.0]);
        assert_eq!(from_difference_basis(&[1.0, 0.0, 0.0]), [1.0, -2.0, 1.0]);
    }

    #[test]
    fn stretching_by_a_root_moves_it_to_one() {
        let stretched = stretch(&[3.into(), (-2).into(), 0.into()], &ratio(2, 3));
        assert_eq!(stretched, [12.into(), (-12).into(), 0.into()]);
    }

    #[test]
    fn the_bilinear_map_matches_the_expansion_by_hand() {
        // 2(1 + w)² + 3(1 − w²) + 7(1 − w)²
        assert_eq!(bilinear(&[2, 3, 7].map(Integer::from)), [12, -10, 6].map(Integer::from));
    }

    #[test]
    fn the_common_factor_is_found() {
        assert_eq!(gcd(&exact(&[3, -6]), &exact(&[2, -5, 2])), exact(&[1, -2]));
        assert_eq!(gcd(&exact(&[0]), &exact(&[2, -4])), exact(&[1, -2]));
    }
}
