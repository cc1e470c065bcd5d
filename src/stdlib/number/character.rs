//! `char`, and the ASCII methods that it shares with `u8`.

use amp_macros::library;

use crate::stdlib::primitives::{erase, like, require, select};

library! {
    fn is_between(code: u32, first: char, last: char) -> bool { code - first as u32 <= last as u32 - first as u32 }
}

macro_rules! ascii {
    ($($name:ident for $ty:ty { $($own:tt)* })*) => {$(
        library! {
            impl $name for $ty {
                fn is_ascii(&self) -> bool { (*self as u32) < 128 }
                fn is_ascii_digit(&self) -> bool { is_between(*self as u32, '0', '9') }
                fn is_ascii_lowercase(&self) -> bool { is_between(*self as u32, 'a', 'z') }
                fn is_ascii_uppercase(&self) -> bool { is_between(*self as u32, 'A', 'Z') }
                fn is_ascii_alphabetic(&self) -> bool { is_between(*self as u32 | 32, 'a', 'z') }
                fn is_ascii_alphanumeric(&self) -> bool { self.is_ascii_alphabetic() | self.is_ascii_digit() }
                fn is_ascii_hexdigit(&self) -> bool { is_between(*self as u32 | 32, 'a', 'f') | self.is_ascii_digit() }
                fn is_ascii_graphic(&self) -> bool { is_between(*self as u32, '!', '~') }
                fn is_ascii_punctuation(&self) -> bool { self.is_ascii_graphic() & !self.is_ascii_alphanumeric() }
                fn is_ascii_control(&self) -> bool { matches!(*self as u32, 0..32 | 127) }
                fn is_ascii_whitespace(&self) -> bool { matches!(*self as u32, 9 | 10 | 12 | 13 | 32) }
                fn to_ascii_lowercase(&self) -> Self { like(*self as u32 | (self.is_ascii_uppercase() as u32) << 5, *self) }
                fn to_ascii_uppercase(&self) -> Self { like(*self as u32 ^ (self.is_ascii_lowercase() as u32) << 5, *self) }
                fn make_ascii_lowercase(&mut self) { *self = self.to_ascii_lowercase() }
                fn make_ascii_uppercase(&mut self) { *self = self.to_ascii_uppercase() }
                fn eq_ignore_ascii_case(&self, other: &Self) -> bool { self.to_ascii_lowercase() == other.to_ascii_lowercase() }
                $($own)*
            }
        }
    )*};
}

ascii! {
    ByteMethods for u8 {}
    CharMethods for char {
        fn from_u32(code: u32) -> Option<char> { char::try_from(code).ok() }
        fn from_digit(digit: u32, radix: u32) -> Option<char> {
            require(radix <= 36, "from_digit: radix is too high (maximum 36)");
            (digit < radix).then_some(erase(select(digit < 10, '0' as u32, 'a' as u32 - 10) + digit))
        }
        fn to_digit(self, radix: u32) -> Option<u32> {
            require(radix - 2 <= 34, "to_digit: invalid radix -- radix must be in the range 2 to 36 inclusive");
            let of_letter = select(self.is_ascii_alphabetic(), (self as u32 | 32) - 'a' as u32 + 10, radix);
            let digit = select(self.is_ascii_digit(), self as u32 - '0' as u32, of_letter);
            (digit < radix).then_some(digit)
        }
        fn is_digit(self, radix: u32) -> bool { self.to_digit(radix).is_some() }
        fn is_whitespace(self) -> bool {
            matches!(self as u32, 9..=13 | 32 | 0x85 | 0xa0 | 0x1680 | 0x2000..=0x200a | 0x2028 | 0x2029 | 0x202f | 0x205f | 0x3000)
        }
        fn len_utf8(self) -> usize { 1 + (self > '\u{7f}') as usize + (self > '\u{7ff}') as usize + (self > '\u{ffff}') as usize }
    }
}
