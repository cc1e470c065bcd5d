//! Machine code as assembly. A disassembler reads the very bytes that will run.

use std::fmt::{self, Display, Formatter};

use super::Assembled;

pub(crate) struct Listing<'a>(pub(crate) &'a Assembled);

impl Display for Listing<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Assembled { bytes, start, pool, pool_entry_bytes } = self.0;
        for (offset, text) in disassemble(&bytes[..*pool]) {
            if offset == *start {
                writeln!(f, "start:")?;
            }
            writeln!(f, "{offset:4x}  {text}")?;
        }
        for (offset, entry) in
            (*pool..).step_by(*pool_entry_bytes).zip(bytes[*pool..].chunks(*pool_entry_bytes))
        {
            let words =
                entry.as_chunks().0.iter().map(|&word| format!("{:#x}", u32::from_le_bytes(word)));
            writeln!(f, "{offset:4x}  .long {}", Vec::from_iter(words).join(", "))?;
        }
        Ok(())
    }
}

/// The offset and the text of each instruction.
#[cfg(target_arch = "x86_64")]
fn disassemble(code: &[u8]) -> Vec<(usize, String)> {
    use iced_x86::{Decoder, DecoderOptions, Formatter, IntelFormatter};

    let mut formatter = IntelFormatter::new();
    let options = formatter.options_mut();
    options.set_space_after_operand_separator(true);
    options.set_hex_prefix("0x");
    options.set_hex_suffix("");
    options.set_uppercase_hex(false);
    options.set_branch_leading_zeros(false);
    let describe = |instruction: iced_x86::Instruction| {
        let mut text = String::new();
        formatter.format(&instruction, &mut text);
        (instruction.ip() as usize, text)
    };
    Decoder::new(64, code, DecoderOptions::NONE).into_iter().map(describe).collect()
}

#[cfg(target_arch = "aarch64")]
fn disassemble(code: &[u8]) -> Vec<(usize, String)> {
    use yaxpeax_arch::{Decoder, U8Reader};
    use yaxpeax_arm::armv8::a64::InstDecoder;

    let describe = |word| match InstDecoder::default().decode(&mut U8Reader::new(word)) {
        Ok(instruction) => instruction.to_string(),
        Err(_) => "(bad)".to_owned(),
    };
    (0..).step_by(4).zip(code.chunks(4).map(describe)).collect()
}

/// No code is compiled for other processors.
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
fn disassemble(_: &[u8]) -> Vec<(usize, String)> {
    Vec::new()
}
