use std::fmt;

/// How the bits of a scalar are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ScalarKind {
    /// `false` or `true`.
    Bool,
    /// An integer in two's complement.
    Signed,
    /// An integer without a sign.
    Unsigned,
    /// An IEEE 754 binary float.
    Float,
}

macro_rules! scalar_table {
    ($($ty:ident $name:literal $kind:ident $bits:literal,)*) => {
        /// The type of a scalar. The front end has turned `usize` into `U64` or `U32`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Type {
            $(#[doc = concat!("`", $name, "`.")] $ty,)*
        }

        impl Type {
            /// Every type.
            pub const ALL: &[Self] = &[$(Self::$ty),*];

            /// What Rust calls it.
            pub const fn name(self) -> &'static str {
                match self { $(Self::$ty => $name,)* }
            }

            /// How its bits are read.
            #[inline]
            pub const fn kind(self) -> ScalarKind {
                match self { $(Self::$ty => ScalarKind::$kind,)* }
            }

            /// How many bits a value has.
            #[inline]
            pub const fn bits(self) -> u32 {
                match self { $(Self::$ty => $bits,)* }
            }

            /// The type of this kind and width, if there is one.
            pub const fn new(kind: ScalarKind, bits: u32) -> Option<Self> {
                match (kind, bits) {
                    $((ScalarKind::$kind, $bits) => Some(Self::$ty),)*
                    _ => None,
                }
            }
        }
    };
}

scalar_table! {
    Bool "bool" Bool 1,
    I8 "i8" Signed 8,
    U8 "u8" Unsigned 8,
    I16 "i16" Signed 16,
    U16 "u16" Unsigned 16,
    I32 "i32" Signed 32,
    U32 "u32" Unsigned 32,
    F32 "f32" Float 32,
    I64 "i64" Signed 64,
    U64 "u64" Unsigned 64,
    F64 "f64" Float 64,
    I128 "i128" Signed 128,
    U128 "u128" Unsigned 128,
}

impl Type {
    /// The integer of 8, 16, 32, 64 or 128 bits. It panics on any other width.
    pub const fn integer(is_signed: bool, bits: u32) -> Self {
        let kind = if is_signed { ScalarKind::Signed } else { ScalarKind::Unsigned };
        Self::new(kind, bits).expect("an integer has this width")
    }

    /// The unsigned integer of its width. It panics on `Bool`.
    pub const fn unsigned(self) -> Self {
        Self::integer(false, self.bits())
    }

    /// The signed integer of its width. It panics on `Bool`.
    pub const fn signed(self) -> Self {
        Self::integer(true, self.bits())
    }

    /// Whether it is a float.
    #[inline]
    pub const fn is_float(self) -> bool {
        matches!(self.kind(), ScalarKind::Float)
    }

    /// Whether it is a signed or unsigned integer.
    #[inline]
    pub const fn is_integer(self) -> bool {
        matches!(self.kind(), ScalarKind::Signed | ScalarKind::Unsigned)
    }

    /// Whether it is a signed integer.
    #[inline]
    pub const fn is_signed(self) -> bool {
        matches!(self.kind(), ScalarKind::Signed)
    }

    /// How many bytes a value takes.
    #[inline]
    pub const fn bytes(self) -> u32 {
        self.bits().div_ceil(8)
    }

    /// What its address in memory is sure to be a multiple of.
    pub const fn alignment(self) -> u32 {
        if self.bytes() < 4 { self.bytes() } else { 4 }
    }

    /// How many 32-bit words hold a value.
    #[inline]
    pub const fn words(self) -> u32 {
        self.bits().div_ceil(32)
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
