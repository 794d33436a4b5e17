//! `sin` and `cos` without branches, within 2 ulp, for the arguments that models have.

use std::f64::consts::{FRAC_2_PI, FRAC_PI_2};

use super::math::{ROUNDER, polynomial};

/// Whether `turned_sine` can take this argument. Its reduction relies on fused multiply-add.
#[inline(always)]
pub fn is_moderate<const FMA: bool>(x: f64) -> bool {
    FMA && x.abs() < 1e9
}

/// `sin(x + quarters * pi/2)`.
#[inline(always)]
pub fn turned_sine(x: f64, quarters: u64) -> f64 {
    /// What `FRAC_PI_2` lacks, in two parts.
    const REST: [f64; 2] = [6.123233995736766e-17, -1.4973849048591698e-33];
    // Chebyshev fits of (sin(r)/r - 1)/r**2 and (cos(r) - 1)/r**2 in r**2, for |r| <= pi/4.
    const SINE: [f64; 6] = [
        -0.16666666666666666,
        0.008333333333330925,
        -0.00019841269836722418,
        2.755731608381636e-06,
        -2.5051127944014188e-08,
        1.5917848524808262e-10,
    ];
    const COSINE: [f64; 7] = [
        -0.5,
        0.04166666666666664,
        -0.0013888888888880693,
        2.4801587293630193e-05,
        -2.7557315544387844e-07,
        2.087588326175103e-09,
        -1.1367793938832811e-11,
    ];
    let rounded = x.mul_add(FRAC_2_PI, ROUNDER);
    let (k, quadrant) = (ROUNDER - rounded, rounded.to_bits().wrapping_add(quarters));
    let r = k.mul_add(REST[1], k.mul_add(REST[0], k.mul_add(FRAC_PI_2, x)));
    let z = r * r;
    let (sine, cosine) =
        ((r * z).mul_add(polynomial::<true, 6>(z, SINE), r), z.mul_add(polynomial::<true, 7>(z, COSINE), 1.0));
    let sine = if x == 0.0 { x } else { sine };
    let value = if quadrant & 1 == 0 { sine } else { cosine };
    f64::from_bits(value.to_bits() ^ (quadrant & 2) << 62)
}
