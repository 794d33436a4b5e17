//! Instruction sets, and functions that exist once for each.

use crate::{Error, Result};

/// An instruction set that this processor has: there is no other way to get one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Isa(pub(super) Level);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Level {
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    /// What the target always has: NEON on ARM, SSE2 on x86-64.
    Baseline,
}

impl Isa {
    /// The best comes first.
    pub fn available() -> Vec<Self> {
        let mut found = vec![Self(Level::Baseline)];
        #[cfg(target_arch = "x86_64")]
        {
            use std::arch::is_x86_feature_detected as has;
            if has!("avx2") && has!("fma") && has!("popcnt") {
                found.push(Self(Level::Avx2));
                if has!("avx512f") && has!("avx512dq") && has!("avx512vl") && has!("avx512bw") {
                    found.push(Self(Level::Avx512));
                }
            }
        }
        found.reverse();
        found
    }

    pub fn named(name: &str) -> Result<Self> {
        let available = Self::available();
        let plain = name.replace(['-', '_'], "");
        available.iter().copied().find(|isa| isa.name().eq_ignore_ascii_case(&plain)).ok_or_else(|| {
            let names: Vec<_> = available.iter().map(|isa| isa.name()).collect();
            Error::Value(format!("this processor has no instruction set '{name}'; it has {}", names.join(", ")))
        })
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => "avx512",
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => "avx2",
            Level::Baseline if cfg!(target_arch = "aarch64") => "neon",
            Level::Baseline => "baseline",
        }
    }

    /// Whether multiply-add rounds once. All instruction sets where it does give the same bits.
    pub fn has_fma(self) -> bool {
        self.0 != Level::Baseline || cfg!(target_arch = "aarch64")
    }

    /// Runs `work`, compiled for this instruction set.
    #[inline(always)]
    pub fn run<W: Vectorised>(self, work: W) -> W::Output {
        #[cfg(target_arch = "x86_64")]
        #[target_feature(enable = "avx512f,avx512dq,avx512vl,avx512bw,avx2,fma,popcnt")]
        fn avx512<W: Vectorised>(work: W) -> W::Output {
            work.run::<true>()
        }
        #[cfg(target_arch = "x86_64")]
        #[target_feature(enable = "avx2,fma,popcnt")]
        fn avx2<W: Vectorised>(work: W) -> W::Output {
            work.run::<true>()
        }
        #[inline(never)]
        fn baseline<W: Vectorised>(work: W) -> W::Output {
            work.run::<{ cfg!(target_arch = "aarch64") }>()
        }
        match self.0 {
            // SAFETY: `available` found these features, and nothing else makes an `Isa`.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => unsafe { avx512(work) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => unsafe { avx2(work) },
            Level::Baseline => baseline(work),
        }
    }
}

/// Plain loops for the compiler to vectorise. `run` and all that it calls must be `#[inline(always)]`.
pub trait Vectorised {
    type Output;
    fn run<const FMA: bool>(self) -> Self::Output;
}

/// Asks for the cache line of `items[index]`. An index past the end is harmless.
#[inline(always)]
pub fn prefetch<T>(items: &[T], index: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing and cannot fault, whatever the address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(items.as_ptr().wrapping_add(index).cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: as above.
    unsafe {
        let address = items.as_ptr().wrapping_add(index).addr();
        std::arch::asm!("prfm pldl2keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    let _ = (items, index);
}
