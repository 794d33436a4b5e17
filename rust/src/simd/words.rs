//! Vectors of 64-bit integers, for the one loop that the compiler does not vectorise by itself: Philox.

use super::Isa;
use super::isa::Level;

/// The vector types are private, so a value of one exists only under `Isa::run_on_words`.
pub trait Words: Copy {
    const LANES: usize;
    fn splat(word: u64) -> Self;
    fn load(words: &[u64]) -> Self;
    fn store(self, words: &mut [u64]);
    /// The whole products of the low halves.
    fn multiply_low(self, other: Self) -> Self;
    fn xor(self, other: Self) -> Self;
    /// The high halves, moved down.
    fn high(self) -> Self;
    /// The low halves, moved up.
    fn raise(self) -> Self;
}

/// The low and then the high half of each word.
#[inline(always)]
pub fn halves(words: &[u64]) -> &[u32] {
    const { assert!(cfg!(target_endian = "little")) };
    // SAFETY: the same bytes, for as long as they are borrowed, with a smaller alignment. Any bits are a `u32`.
    unsafe { std::slice::from_raw_parts(words.as_ptr().cast(), 2 * words.len()) }
}

/// `run` and all that it calls must be `#[inline(always)]`.
pub trait OnWords {
    fn run<W: Words>(self);
}

impl Words for u64 {
    const LANES: usize = 1;
    #[inline(always)]
    fn splat(word: u64) -> Self {
        word
    }
    #[inline(always)]
    fn load(words: &[u64]) -> Self {
        words[0]
    }
    #[inline(always)]
    fn store(self, words: &mut [u64]) {
        words[0] = self;
    }
    #[inline(always)]
    fn multiply_low(self, other: Self) -> Self {
        u64::from(self as u32) * u64::from(other as u32)
    }
    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        self ^ other
    }
    #[inline(always)]
    fn high(self) -> Self {
        self >> 32
    }
    #[inline(always)]
    fn raise(self) -> Self {
        self << 32
    }
}

#[cfg(target_arch = "x86_64")]
macro_rules! vector_words {
    ($entry:ident, $feature:literal, $type:ident, $lanes:literal,
     $splat:ident, $load:ident, $store:ident, $multiply:ident, $xor:ident, $right:ident, $left:ident) => {
        #[target_feature(enable = $feature)]
        fn $entry(work: impl OnWords) {
            use std::arch::x86_64::*;
            /// Two vectors, so that one's multiplication hides the latency of the other's.
            #[derive(Clone, Copy)]
            struct Pair($type, $type);
            impl Words for Pair {
                const LANES: usize = 2 * $lanes;
                #[inline(always)]
                fn splat(word: u64) -> Self {
                    // SAFETY: only this function names the type, and it runs only where its features exist.
                    unsafe { Self($splat(word as i64), $splat(word as i64)) }
                }
                #[inline(always)]
                fn load(words: &[u64]) -> Self {
                    let start = words[..Self::LANES].as_ptr();
                    // SAFETY: as in `splat`, and the slice holds both vectors.
                    unsafe { Self($load(start.cast()), $load(start.add($lanes).cast())) }
                }
                #[inline(always)]
                fn store(self, words: &mut [u64]) {
                    let start = words[..Self::LANES].as_mut_ptr();
                    // SAFETY: as in `load`.
                    unsafe {
                        $store(start.cast(), self.0);
                        $store(start.add($lanes).cast(), self.1);
                    }
                }
                #[inline(always)]
                fn multiply_low(self, other: Self) -> Self {
                    // SAFETY: as in `splat`.
                    unsafe { Self($multiply(self.0, other.0), $multiply(self.1, other.1)) }
                }
                #[inline(always)]
                fn xor(self, other: Self) -> Self {
                    // SAFETY: as in `splat`.
                    unsafe { Self($xor(self.0, other.0), $xor(self.1, other.1)) }
                }
                #[inline(always)]
                fn high(self) -> Self {
                    // SAFETY: as in `splat`.
                    unsafe { Self($right::<32>(self.0), $right::<32>(self.1)) }
                }
                #[inline(always)]
                fn raise(self) -> Self {
                    // SAFETY: as in `splat`.
                    unsafe { Self($left::<32>(self.0), $left::<32>(self.1)) }
                }
            }
            work.run::<Pair>();
        }
    };
}

#[cfg(target_arch = "x86_64")]
vector_words! {
    avx512, "avx512f", __m512i, 8, _mm512_set1_epi64, _mm512_loadu_si512, _mm512_storeu_si512,
    _mm512_mul_epu32, _mm512_xor_si512, _mm512_srli_epi64, _mm512_slli_epi64
}
#[cfg(target_arch = "x86_64")]
vector_words! {
    avx2, "avx2", __m256i, 4, _mm256_set1_epi64x, _mm256_loadu_si256, _mm256_storeu_si256,
    _mm256_mul_epu32, _mm256_xor_si256, _mm256_srli_epi64, _mm256_slli_epi64
}

#[cfg(target_arch = "aarch64")]
mod neon {
    use std::arch::aarch64::*;

    /// Two vectors, so that one's multiplication hides the latency of the other's.
    #[derive(Clone, Copy)]
    pub struct Vectors(uint64x2_t, uint64x2_t);

    impl super::Words for Vectors {
        const LANES: usize = 4;
        #[inline(always)]
        fn splat(word: u64) -> Self {
            // SAFETY: every 64-bit ARM processor has NEON.
            unsafe { Self(vdupq_n_u64(word), vdupq_n_u64(word)) }
        }
        #[inline(always)]
        fn load(words: &[u64]) -> Self {
            // SAFETY: as in `splat`, and each slice holds a vector.
            unsafe { Self(vld1q_u64(words[..2].as_ptr()), vld1q_u64(words[2..4].as_ptr())) }
        }
        #[inline(always)]
        fn store(self, words: &mut [u64]) {
            // SAFETY: as in `load`.
            unsafe {
                vst1q_u64(words[..2].as_mut_ptr(), self.0);
                vst1q_u64(words[2..4].as_mut_ptr(), self.1);
            }
        }
        #[inline(always)]
        fn multiply_low(self, other: Self) -> Self {
            // SAFETY: as in `splat`.
            unsafe {
                let low = |all: Self| vuzp1q_u32(vreinterpretq_u32_u64(all.0), vreinterpretq_u32_u64(all.1));
                let (a, b) = (low(self), low(other));
                Self(vmull_u32(vget_low_u32(a), vget_low_u32(b)), vmull_high_u32(a, b))
            }
        }
        #[inline(always)]
        fn xor(self, other: Self) -> Self {
            // SAFETY: as in `splat`.
            unsafe { Self(veorq_u64(self.0, other.0), veorq_u64(self.1, other.1)) }
        }
        #[inline(always)]
        fn high(self) -> Self {
            // SAFETY: as in `splat`.
            unsafe { Self(vshrq_n_u64::<32>(self.0), vshrq_n_u64::<32>(self.1)) }
        }
        #[inline(always)]
        fn raise(self) -> Self {
            // SAFETY: as in `splat`.
            unsafe { Self(vshlq_n_u64::<32>(self.0), vshlq_n_u64::<32>(self.1)) }
        }
    }
}

impl Isa {
    /// Runs `work` with this instruction set's vectors, whose lanes divide 16.
    pub fn run_on_words(self, work: impl OnWords) {
        match self.0 {
            // SAFETY: `Isa::available` found these features, and nothing else makes an `Isa`.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => unsafe { avx512(work) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => unsafe { avx2(work) },
            #[cfg(target_arch = "aarch64")]
            Level::Baseline => work.run::<neon::Vectors>(),
            #[cfg(not(target_arch = "aarch64"))]
            Level::Baseline => work.run::<u64>(),
        }
    }
}
