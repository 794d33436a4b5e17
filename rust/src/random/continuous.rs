//! Uniform, normal and exponential numbers for a block of elements. Elements `2k` and `2k + 1` share one Philox block.

use std::marker::PhantomData;

use super::{Draw, Elements};
use crate::simd::math::{log_of_normal, polynomial};
use crate::simd::{Isa, Vectorised};

/// Fills `out` with numbers in `[0, 1)`, one for each element.
pub fn uniform(isa: Isa, draw: Draw, elements: Elements, out: &mut [f64]) {
    isa.run(Fill { isa, draw, elements, out, shape: PhantomData::<Uniform> });
}

/// What `uniform` gives one element.
pub(super) fn one_uniform(draw: Draw, element: usize) -> f64 {
    let mut words = draw.sequence(element / 2);
    Uniform::pair::<false>([words.word(), words.word()])[element % 2]
}

/// Fills `out` with standard normal numbers, one for each element.
pub fn normal(isa: Isa, draw: Draw, elements: Elements, out: &mut [f64]) {
    isa.run(Fill { isa, draw, elements, out, shape: PhantomData::<Normal> });
}

/// Fills `out` with exponential numbers of mean 1, one for each element.
pub fn exponential(isa: Isa, draw: Draw, elements: Elements, out: &mut [f64]) {
    isa.run(Fill { isa, draw, elements, out, shape: PhantomData::<Exponential> });
}

/// In `[1, 2)`, from the high 52 bits.
#[inline(always)]
fn one_to_two(bits: u64) -> f64 {
    f64::from_bits(bits >> 12 | 1f64.to_bits())
}

trait Shape {
    fn pair<const FMA: bool>(bits: [u64; 2]) -> [f64; 2];
}

struct Uniform;

impl Shape for Uniform {
    #[inline(always)]
    fn pair<const FMA: bool>([first, second]: [u64; 2]) -> [f64; 2] {
        [one_to_two(first) - 1.0, one_to_two(second) - 1.0]
    }
}

struct Exponential;

impl Shape for Exponential {
    #[inline(always)]
    fn pair<const FMA: bool>([first, second]: [u64; 2]) -> [f64; 2] {
        [-log_of_normal::<FMA>(2.0 - one_to_two(first), 0.0), -log_of_normal::<FMA>(2.0 - one_to_two(second), 0.0)]
    }
}

/// Box and Muller's method, which has no rejection and so no branch. It reaches 8.5 standard deviations.
struct Normal;

impl Shape for Normal {
    #[inline(always)]
    fn pair<const FMA: bool>([first, second]: [u64; 2]) -> [f64; 2] {
        // Chebyshev fits of sin(pi x)/x and cos(pi x) in x**2, for |x| <= 1/4.
        const SINE: [f64; 7] = [
            std::f64::consts::PI,
            -5.167_712_780_049_954,
            2.550_164_039_873_376_3,
            -0.599_264_528_939_644_9,
            0.082_145_869_180_001_75,
            -0.007_370_021_586_907_771,
            0.000_461_531_855_383_581,
        ];
        const COSINE: [f64; 8] = [
            1.0,
            -4.934_802_200_544_679,
            4.058_712_126_416_747,
            -1.335_262_768_851_917_4,
            0.235_330_630_190_887_87,
            -0.025_806_885_652_951_306,
            0.001_929_465_744_080_004_2,
            -0.000_103_567_472_551_994_79,
        ];
        let radius = (-2.0 * log_of_normal::<FMA>(2.0 - one_to_two(first), 0.0)).sqrt();
        // An angle in one quarter of the circle; two spare bits choose the quarter.
        let x = 0.5 * one_to_two(second) - 0.75;
        let radius = f64::from_bits(radius.to_bits() ^ second << 63);
        let (sine, cosine) = (x * polynomial::<FMA, 7>(x * x, SINE), polynomial::<FMA, 8>(x * x, COSINE));
        let swapped = second & 2 != 0;
        [radius * if swapped { sine } else { cosine }, radius * if swapped { cosine } else { sine }]
    }
}

struct Fill<'a, S> {
    isa: Isa,
    draw: Draw,
    elements: Elements<'a>,
    out: &'a mut [f64],
    shape: PhantomData<S>,
}

impl<S: Shape> Vectorised for Fill<'_, S> {
    type Output = ();

    #[inline(always)]
    fn run<const FMA: bool>(self) {
        const BATCH: usize = 128;
        let Self { isa, draw, elements, out, .. } = self;
        // The pairs' indices, then their bits, then the bits of their numbers.
        let (mut evens, mut odds) = ([0; BATCH], [0; BATCH]);
        let mut done = 0;
        while done < out.len() {
            let (first, left) = (elements.at(done), out.len() - done);
            let by_pairs = matches!(elements, Elements::Range { .. }) && first % 2 == 0 && left > 1;
            let count = match elements {
                _ if by_pairs => BATCH.min(left / 2),
                Elements::Range { .. } => 1,
                Elements::List(_) => BATCH.min(left),
            };
            let (evens, odds) = (&mut evens[..count.next_multiple_of(16)], &mut odds[..count.next_multiple_of(16)]);
            match elements.part(done, count) {
                Elements::List(list) => {
                    evens.iter_mut().zip(list).for_each(|(pair, &element)| *pair = u64::from(element / 2))
                }
                Elements::Range { .. } => {
                    evens.iter_mut().enumerate().for_each(|(k, pair)| *pair = (first / 2 + k) as u64)
                }
            }
            draw.fill(isa, evens, odds);
            for (even, odd) in evens[..count].iter_mut().zip(&mut odds[..count]) {
                let [first, second] = S::pair::<FMA>([*even, *odd]);
                (*even, *odd) = (first.to_bits(), second.to_bits());
            }
            if by_pairs {
                for ((pair, &even), &odd) in out[done..].as_chunks_mut().0[..count].iter_mut().zip(&*evens).zip(&*odds)
                {
                    *pair = [f64::from_bits(even), f64::from_bits(odd)];
                }
                done += 2 * count;
            } else {
                for (k, value) in out[done..][..count].iter_mut().enumerate() {
                    *value = f64::from_bits([evens[k], odds[k]][elements.at(done + k) % 2]);
                }
                done += count;
            }
        }
    }
}
