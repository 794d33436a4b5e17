//! Runs the links of a chain on AVX2, tile by tile. The compiler does not keep plain arrays in registers, so
//! this is written in intrinsics.

use std::arch::x86_64::*;

use super::links::{LAST, LOAD, Link, STORE, UNIFORM, code};
use super::{Column, TILE};
use crate::simd::Function;

const VECTORS: usize = TILE / 4;

const fn has(shape: u16, bit: u16) -> bool {
    shape & bit != 0
}

/// Runs the tiles of the elements below `len`.
///
/// # Safety
/// The processor has AVX2 and FMA. The links name only columns and uniforms that exist. Each column has these tiles,
/// of the kind that the links take it for, and those that they write may be written.
#[target_feature(enable = "avx2,fma")]
pub unsafe fn run(links: &[Link], columns: &[Column], uniforms: &[f64], len: usize) {
    use Function::*;
    for start in (0..len).step_by(TILE) {
        let mut accumulator = [_mm256_setzero_pd(); VECTORS];
        for link in links {
            macro_rules! tile {
                ($number:expr, $type:ty) => {{
                    let column = columns.get_unchecked($number as usize);
                    column.start.cast::<$type>().add(start & column.index_mask)
                }};
            }
            // A function from the number of a vector to an argument's values there.
            macro_rules! source {
                ($number:expr, $is_uniform:expr) => {{
                    let same = if $is_uniform { *uniforms.get_unchecked($number as usize) } else { 0.0 };
                    let each = if $is_uniform { std::ptr::null_mut() } else { tile!($number, f64) };
                    move |k: usize| if $is_uniform { _mm256_set1_pd(same) } else { _mm256_loadu_pd(each.add(4 * k)) }
                }};
            }
            macro_rules! update {
                (|$k:pat_param, $old:pat_param| $new:expr) => {
                    for (k, vector) in accumulator.iter_mut().enumerate() {
                        let ($k, $old) = (k, *vector);
                        *vector = $new;
                    }
                };
            }
            // Each shape gets a copy of the body, and all these tests become one jump table.
            macro_rules! case {
                ($code:expr, [$($shape:literal)*], $constant:ident => $body:block) => {$(
                    if link.code == const { $code + $shape } {
                        const $constant: u16 = $shape;
                        $body;
                        continue;
                    }
                )*};
            }
            macro_rules! binary {
                ($function:ident, |$a:ident, $b:ident| $result:expr) => {
                    case!(code($function), [0 1 2 3], SHAPE => {
                        let x = source!(link.x, has(SHAPE, UNIFORM[0]));
                        update!(|k, own| {
                            let ($a, $b) = if !has(SHAPE, LAST) { (own, x(k)) } else { (x(k), own) };
                            $result
                        })
                    })
                };
            }
            macro_rules! multiply_add {
                ($function:ident, $fused:ident) => {
                    case!(code($function), [0 1 2 3 4 5 6 7], SHAPE => {
                        let x = source!(link.x, has(SHAPE, UNIFORM[0]));
                        let y = source!(link.y, has(SHAPE, UNIFORM[1]));
                        update!(|k, own| {
                            if has(SHAPE, LAST) { $fused(x(k), y(k), own) } else { $fused(own, x(k), y(k)) }
                        })
                    })
                };
            }
            macro_rules! compare {
                ($function:ident, $predicate:ident) => {
                    case!(code($function), [0 1 2 3], SHAPE => {
                        let (x, out) = (source!(link.x, has(SHAPE, UNIFORM[0])), tile!(link.out, u8));
                        let holds = |k: usize| {
                            let own = accumulator[k];
                            let (a, b) = if has(SHAPE, LAST) { (x(k), own) } else { (own, x(k)) };
                            _mm256_cmp_pd::<$predicate>(a, b)
                        };
                        for k in (0..VECTORS).step_by(4) {
                            let flags = as_flags([holds(k), holds(k + 1), holds(k + 2), holds(k + 3)]);
                            _mm_storeu_si128(out.add(4 * k).cast(), flags);
                        }
                    })
                };
            }
            macro_rules! logic {
                ($function:ident, |$a:ident, $b:pat_param| $result:expr) => {
                    case!(code($function), [0], _SHAPE => {
                        let (x, y, out) = (tile!(link.x, u8), tile!(link.y, u8), tile!(link.out, u8));
                        for k in (0..TILE).step_by(16) {
                            let one = _mm_set1_epi8(1);
                            let flags = |all: *mut u8| _mm_min_epu8(_mm_loadu_si128(all.add(k).cast()), one);
                            let ($a, $b) = (flags(x), flags(y));
                            _mm_storeu_si128(out.add(k).cast(), $result);
                        }
                    })
                };
            }
            let sign = _mm256_set1_pd(-0.0);
            // SAFETY: the caller vouches for every column and uniform.
            unsafe {
                case!(LOAD, [0 2], SHAPE => {
                    let x = source!(link.x, has(SHAPE, UNIFORM[0]));
                    update!(|k, _| x(k))
                });
                case!(STORE, [0], _SHAPE => {
                    let out = tile!(link.out, f64);
                    accumulator.iter().enumerate().for_each(|(k, &vector)| _mm256_storeu_pd(out.add(4 * k), vector))
                });
                case!(code(Neg), [0], _SHAPE => { update!(|_, a| _mm256_xor_pd(sign, a)) });
                case!(code(Abs), [0], _SHAPE => { update!(|_, a| _mm256_andnot_pd(sign, a)) });
                case!(code(Flush), [0], _SHAPE => {
                    let least = _mm256_set1_pd(f64::MIN_POSITIVE);
                    update!(|_, a| _mm256_andnot_pd(_mm256_cmp_pd::<_CMP_LT_OQ>(_mm256_andnot_pd(sign, a), least), a))
                });
                binary!(Add, |a, b| _mm256_add_pd(a, b));
                binary!(Sub, |a, b| _mm256_sub_pd(a, b));
                binary!(Mul, |a, b| _mm256_mul_pd(a, b));
                binary!(Div, |a, b| _mm256_div_pd(a, b));
                binary!(Min, |a, b| _mm256_min_pd(b, a));
                binary!(Max, |a, b| _mm256_max_pd(b, a));
                multiply_add!(MulAdd, _mm256_fmadd_pd);
                multiply_add!(MulSub, _mm256_fmsub_pd);
                multiply_add!(NegMulAdd, _mm256_fnmadd_pd);
                case!(code(Select), [0 1 4 5], SHAPE => {
                    let (flags, y) = (tile!(link.x, u8), source!(link.y, has(SHAPE, UNIFORM[1])));
                    update!(|k, own| {
                        let words = _mm256_cvtepu8_epi64(_mm_loadu_si32(flags.add(4 * k)));
                        let is_false = _mm256_castsi256_pd(_mm256_cmpeq_epi64(words, _mm256_setzero_si256()));
                        let (yes, no) = if !has(SHAPE, LAST) { (own, y(k)) } else { (y(k), own) };
                        _mm256_blendv_pd(yes, no, is_false)
                    })
                });
                compare!(Lt, _CMP_LT_OQ);
                compare!(Le, _CMP_LE_OQ);
                compare!(Eq, _CMP_EQ_OQ);
                compare!(Ne, _CMP_NEQ_UQ);
                logic!(And, |a, b| _mm_and_si128(a, b));
                logic!(Or, |a, b| _mm_or_si128(a, b));
                logic!(Not, |a, _| _mm_xor_si128(a, _mm_set1_epi8(1)));
            }
            unreachable!("`Chain::supports` lists the functions");
        }
    }
}

/// Sixteen masks of 64 bits, as bytes of 0 or 1.
#[inline]
#[target_feature(enable = "avx2")]
fn as_flags(masks: [__m256d; 4]) -> __m128i {
    let pair = |k: usize| _mm256_packs_epi32(_mm256_castpd_si256(masks[k]), _mm256_castpd_si256(masks[k + 1]));
    // The lower half now has lanes 0 and 1 of each vector, and the upper half lanes 2 and 3.
    let words = _mm256_packs_epi32(pair(0), pair(2));
    let (low, high) = (_mm256_castsi256_si128(words), _mm256_extracti128_si256::<1>(words));
    _mm_abs_epi8(_mm_packs_epi16(_mm_unpacklo_epi32(low, high), _mm_unpackhi_epi32(low, high)))
}
