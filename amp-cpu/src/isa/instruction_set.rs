use super::{Backend, aarch64::Neon, x86::X86};

/// The instructions that kernels are compiled to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum InstructionSet {
    /// x86-64 with AVX-512 F, VL, DQ, BW and CD.
    Avx512,
    /// x86-64 with AVX2 and FMA.
    Avx2,
    /// Any x86-64.
    Sse2,
    /// Any AArch64.
    Neon,
    /// None: an interpreter runs the kernel.
    Portable,
}

impl InstructionSet {
    /// Those that this machine has, the fastest first.
    pub fn available() -> impl Iterator<Item = Self> {
        [Self::Avx512, Self::Avx2, Self::Sse2, Self::Neon, Self::Portable]
            .into_iter()
            .filter(|set| set.is_available())
    }

    /// The fastest that this machine has.
    pub fn best() -> Self {
        Self::available().next().unwrap_or(Self::Portable)
    }

    /// Its name in a device path, as in `cpu:avx2`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Avx512 => "avx512",
            Self::Avx2 => "avx2",
            Self::Sse2 => "sse2",
            Self::Neon => "neon",
            Self::Portable => "portable",
        }
    }

    /// Whether its maths functions fuse products with sums.
    pub fn fuses(self) -> bool {
        self != Self::Sse2
    }

    /// The target with vectors of `lanes` words, or with its longest if those are shorter.
    pub(crate) fn isa(self, lanes: usize) -> Box<dyn Backend> {
        let x86 = |longest| Box::new(X86 { set: self, lanes: lanes.min(longest) });
        match self {
            Self::Avx512 => x86(16),
            Self::Avx2 => x86(8),
            Self::Sse2 => x86(4),
            Self::Neon => Box::new(Neon::detect()),
            Self::Portable => unreachable!("{self:?} is not compiled"),
        }
    }

    pub(crate) fn is_available(self) -> bool {
        #[cfg(target_arch = "x86_64")]
        macro_rules! has {
            ($($feature:tt)*) => { $(std::arch::is_x86_feature_detected!($feature))&&* };
        }
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512 => {
                Self::Avx2.is_available()
                    && has!("avx512f" "avx512vl" "avx512dq" "avx512bw" "avx512cd")
            }
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => has!("avx2" "fma"),
            Self::Sse2 => cfg!(target_arch = "x86_64"),
            // Apple's other systems give no executable memory.
            Self::Neon => cfg!(all(
                target_arch = "aarch64",
                target_endian = "little",
                target_pointer_width = "64",
                target_feature = "neon",
                any(target_os = "macos", not(target_vendor = "apple")),
            )),
            other => other == Self::Portable,
        }
    }
}
