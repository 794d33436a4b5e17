//! `exp`, `log` and their relatives, without branches or tables, within 2 ulp.
//!
//! The `exp` family is written once over `Real`. Given numbers it computes; given the native
//! compiler's symbols it records the same operations, so both have the same bits.

use std::f64::consts::{FRAC_1_SQRT_2, LOG2_E};
use std::ops::{Add, Div, Mul, Sub};

/// Adding this rounds to an integer, which then stands in the low bits.
pub(super) const ROUNDER: f64 = (3u64 << 51) as f64;
/// ln 2 in two parts. The first has 32 bits, so its product with an exponent is exact.
const LN2_HIGH: f64 = 2_977_044_471.0 / (1u64 << 32) as f64;
const LN2_LOW: f64 = 1.908_214_929_270_587_7e-10;

/// The operations that the `exp` family is made of.
pub trait Real: Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self> {
    fn constant(self, value: f64) -> Self;
    fn mul_add(self, factor: Self, term: Self) -> Self;
    /// NaN stays NaN.
    fn at_least(self, bound: f64) -> Self;
    /// NaN stays NaN.
    fn at_most(self, bound: f64) -> Self;
    fn if_zero(self, then: Self, otherwise: Self) -> Self;
    /// Moves the low twelve bits into the sign and the exponent.
    fn shift_to_exponent(self) -> Self;

    /// `self * 2**k`, rounded once, for a whole `k` up to twice the range of exponents.
    #[inline(always)]
    fn scale(self, k: Self) -> Self {
        scale_in_halves(self, k)
    }
}

#[inline(always)]
fn round_product<R: Real>(x: R, factor: f64) -> R {
    x.mul_add(x.constant(factor), x.constant(ROUNDER)) - x.constant(ROUNDER)
}

#[inline(always)]
pub fn scale_in_halves<R: Real>(x: R, k: R) -> R {
    let bias = k.constant(ROUNDER + 1023.0);
    // Of an odd `k` one half rounds down and the other up.
    x * k.mul_add(k.constant(0.4999), bias).shift_to_exponent()
        * k.mul_add(k.constant(0.5001), bias).shift_to_exponent()
}

/// `(exp(r) - 1 - r) / r**2` for `|r| <= ln(2)/2`: a Chebyshev fit, summed as a tree to keep the chain short.
#[inline(always)]
fn curvature<R: Real>(r: R, r2: R) -> R {
    let low = r.mul_add(r.constant(0.166_666_666_666_666_7), r.constant(0.5));
    let a = r.mul_add(r.constant(0.008_333_333_333_326_136), r.constant(0.041_666_666_666_666_67));
    let b = r.mul_add(r.constant(0.000_198_412_698_748_206_27), r.constant(0.001_388_888_888_888_374_8));
    let c = r.mul_add(r.constant(2.755_725_540_020_642_2e-6), r.constant(2.480_158_732_554_774_3e-5));
    let d = r.mul_add(r.constant(2.510_521_700_472_074_5e-8), r.constant(2.755_727_364_311_03e-7));
    let high = r2.mul_add(r.constant(2.091_468_696_808_687_6e-9), d).mul_add(r2, c);
    high.mul_add(r2 * r2, b.mul_add(r2, a)).mul_add(r2, low)
}

/// `m` and `k` with `exp(x) = m * 2**k`.
#[inline(always)]
fn exp_parts<R: Real>(x: R) -> (R, R) {
    let x = x.at_least(-760.0).at_most(760.0);
    let k = round_product(x, LOG2_E);
    let r = k.mul_add(x.constant(-LN2_LOW), k.mul_add(x.constant(-LN2_HIGH), x));
    let r2 = r * r;
    (r2.mul_add(curvature(r, r2), r) + x.constant(1.0), k)
}

#[inline(always)]
pub fn exp<R: Real>(x: R) -> R {
    let (m, k) = exp_parts(x);
    m.scale(k)
}

#[inline(always)]
pub fn cosh<R: Real>(x: R) -> R {
    let (m, k) = exp_parts(x);
    (m * x.constant(0.5)).scale(k) + (x.constant(0.5) / m).scale(x.constant(0.0) - k)
}

/// Within 4 ulp.
#[inline(always)]
pub fn tanh<R: Real>(x: R) -> R {
    let growth = expm1((x + x).at_most(80.0));
    growth / (growth + x.constant(2.0))
}

/// `m` and `k` with `exp(x) - 1 = m * 2**k`, for `x <= 760`.
#[inline(always)]
fn expm1_parts<R: Real>(x: R) -> (R, R) {
    let x = x.at_least(-40.0);
    let k = round_product(x, LOG2_E);
    let exact = k.mul_add(x.constant(-LN2_HIGH), x);
    let rest = k * x.constant(-LN2_LOW);
    let r = exact + rest;
    let r2 = r * r;
    let inverse = (x.constant(ROUNDER + 1023.0) - k.at_most(1000.0)).shift_to_exponent();
    ((exact + (x.constant(1.0) - inverse)) + r2.mul_add(curvature(r, r2), rest), k)
}

#[inline(always)]
pub fn expm1<R: Real>(x: R) -> R {
    let (m, k) = expm1_parts(x.at_most(760.0));
    x.if_zero(x, m.scale(k))
}

/// `(exp(x) - 1) / x`.
#[inline(always)]
pub fn exprel<R: Real>(x: R) -> R {
    let x = x.at_most(760.0);
    let (m, k) = expm1_parts(x);
    x.if_zero(x.constant(1.0), (m / x).scale(k))
}

/// `x / (exp(x) - 1)`, which saves the rate functions of ion channels a division.
#[inline(always)]
pub fn inverse_exprel<R: Real>(x: R) -> R {
    let x = x.at_most(760.0);
    let (m, k) = expm1_parts(x);
    x.if_zero(x.constant(1.0), (x / m).scale(x.constant(0.0) - k))
}

#[inline(always)]
pub fn mul_add<const FMA: bool>(a: f64, b: f64, c: f64) -> f64 {
    if FMA { a.mul_add(b, c) } else { a * b + c }
}

/// The coefficients start with the constant term.
#[inline(always)]
pub fn polynomial<const FMA: bool, const N: usize>(x: f64, coefficients: [f64; N]) -> f64 {
    let mut sum = coefficients[N - 1];
    for power in (0..N - 1).rev() {
        sum = mul_add::<FMA>(sum, x, coefficients[power]);
    }
    sum
}

/// `log(x * 2**extra)` for a positive normal `x`.
#[inline(always)]
pub fn log_of_normal<const FMA: bool>(x: f64, extra: f64) -> f64 {
    // Split into 2**k * (1 + f), with 1 + f between sqrt(1/2) and sqrt(2).
    const LOW: u64 = FRAC_1_SQRT_2.to_bits();
    let shifted = x.to_bits().wrapping_add(1f64.to_bits() - LOW);
    let k = f64::from_bits(ROUNDER.to_bits() | shifted >> 52) - (ROUNDER + 1023.0) + extra;
    let f = f64::from_bits((shifted & ((1 << 52) - 1)) + LOW) - 1.0;
    // log(1 + f) = 2 atanh(s) = f - s (f - s**2 P(s**2)).
    let s = f / (2.0 + f);
    let z = s * s;
    let fit = [
        0.666_666_666_666_667,
        0.399_999_999_998_988_9,
        0.285_714_286_262_538_36,
        0.222_222_110_893_794_96,
        0.181_828_924_325_368_7,
        0.153_316_117_220_550_08,
        0.146_178_071_534_173_25,
    ];
    let correction = mul_add::<FMA>(s, mul_add::<FMA>(z, polynomial::<FMA, 7>(z, fit), -f), k * LN2_LOW);
    mul_add::<FMA>(k, LN2_HIGH, f) + correction
}

#[inline(always)]
pub fn log<const FMA: bool>(x: f64) -> f64 {
    let subnormal = x < f64::MIN_POSITIVE;
    let (factor, extra) = if subnormal { ((1u64 << 54) as f64, -54.0) } else { (1.0, 0.0) };
    let ordinary = log_of_normal::<FMA>(x * factor, extra);
    let special = if x < 0.0 { f64::NAN } else { x };
    let special = if x == 0.0 { f64::NEG_INFINITY } else { special };
    if (x > 0.0) & (x < f64::INFINITY) { ordinary } else { special }
}

/// One lane of a vector.
#[derive(Clone, Copy)]
pub struct Lane<const FMA: bool>(pub f64);

macro_rules! arithmetic {
    ($($trait:ident $method:ident),*) => {$(
        impl<const FMA: bool> $trait for Lane<FMA> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0))
            }
        }
    )*};
}
arithmetic!(Add add, Sub sub, Mul mul, Div div);

impl<const FMA: bool> Real for Lane<FMA> {
    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        Self(value)
    }
    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        Self(mul_add::<FMA>(self.0, factor.0, term.0))
    }
    #[inline(always)]
    fn at_least(self, bound: f64) -> Self {
        Self(if bound > self.0 { bound } else { self.0 })
    }
    #[inline(always)]
    fn at_most(self, bound: f64) -> Self {
        Self(if bound < self.0 { bound } else { self.0 })
    }
    #[inline(always)]
    fn if_zero(self, then: Self, otherwise: Self) -> Self {
        Self(if self.0 == 0.0 { then.0 } else { otherwise.0 })
    }
    #[inline(always)]
    fn shift_to_exponent(self) -> Self {
        Self(f64::from_bits(self.0.to_bits() << 52))
    }
}
