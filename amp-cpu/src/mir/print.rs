//! Machine IR as text. Scalars are `s`, vectors `v` and masks `k`, numbered as they are defined.

use std::fmt::{self, Display, Formatter};

use amp_core::ir::Op;

use super::{
    Comparison, Edge, MachFunction, Mode, Opcode, Origin, RegClass, Size, Terminator, VReg,
    VectorBits,
};
use crate::text::{keyword, list};

impl RegClass {
    pub(crate) fn letter(self) -> char {
        match self {
            Self::Scalar => 's',
            Self::Vector => 'v',
            Self::Mask => 'k',
        }
    }
}

impl Display for Size {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.unsigned().bits())
    }
}

impl Display for Comparison {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}.{}", if self.negated { "not_" } else { "" }, self.op, self.ty)
    }
}

impl Display for Opcode {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        use Opcode::*;
        let name = keyword(self);
        match *self {
            Scalar(op, ty) | Lanewise(op, ty) => write!(f, "{op}.{ty}"),
            Shift(op, ty, count) => write!(f, "{op}.{ty}.{count}"),
            Test(comparison) | Choose(comparison) | Compare(comparison) => {
                write!(f, "{name}.{comparison}")
            }
            AnyLane(false) => write!(f, "no_lane"),
            Pick(op, ty) | Saturating(op, ty) | CompareInPlace(op, ty) => {
                write!(f, "{name}.{op}.{ty}")
            }
            Rotate(size, count) => write!(f, "{name}.{size}.{count}"),
            RotateBy(op, size) => {
                write!(f, "{name}.{}.{size}", if op == Op::Shl { "left" } else { "right" })
            }
            Logic(table) => write!(f, "{name}.{table:#04x}"),
            NegatingMulAdd(ty, [product, addend]) => write!(f, "{name}.{ty}.{product}.{addend}"),
            Widen(from, to, half) => write!(f, "{name}.{from}.{to}.{half}"),
            Narrow(from, to) | LoadExtend(from, to, _) => write!(f, "{name}.{from}.{to}"),
            Pack(ty) | Average(ty) | MultiplyHigh(ty) | LoadNarrow(ty, _) | StoreNarrow(ty, _) => {
                write!(f, "{name}.{ty}")
            }
            Splat(size)
            | FirstLane(size)
            | Blend(size)
            | Load(size, _)
            | Store(size, _)
            | LoadSplat(size, _)
            | LoadMasked(size, _)
            | StoreMasked(size, _) => write!(f, "{name}.{size}"),
            ShareBits(size, any) => write!(f, "{name}.{size}.{any}"),
            BlendLanes(lanes) => write!(f, "{name}.{lanes:#b}"),
            Mask(op) => write!(f, "{name}.{op}"),
            LoadLow(bytes, _) | StoreLow(bytes, _) => write!(f, "{name}.{bytes}"),
            Call(number) => write!(f, "{name} {number}"),
            _ => f.write_str(&name),
        }
    }
}

/// An instruction without its result. The first operands of an access make its address.
pub(crate) fn instruction(opcode: Opcode, mut operands: Vec<String>) -> String {
    if let Some(Mode { scale, displacement }) = opcode.mode() {
        let mut address = operands.remove(0);
        if operands[0] != "0" {
            address += &format!(" + {} * {scale}", operands[0]);
        }
        if displacement != 0 {
            address += &format!(" + {displacement}");
        }
        operands[0] = format!("[{address}]");
    }
    format!("{opcode} {}", list(operands)).trim_end().to_owned()
}

/// A constant scalar, in whichever form is easiest to read.
pub(crate) fn number(bits: u64) -> String {
    match i16::try_from(bits.cast_signed()) {
        Ok(small) => small.to_string(),
        Err(_) => format!("{bits:#x}"),
    }
}

/// An entry of the pool: its words up to the last that is not zero, or one if those are all alike.
fn constant(words: &VectorBits) -> String {
    let words = &words[..words.iter().rposition(|&word| word != 0).map_or(1, |last| last + 1)];
    match words {
        [first, _, _, _, ..]
            if words.len().is_power_of_two() && words.iter().all(|word| word == first) =>
        {
            format!("{{{} x{}}}", number((*first).into()), words.len())
        }
        _ => format!("{{{}}}", list(words.iter().map(|&word| number(word.into())))),
    }
}

impl Display for MachFunction {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut numbers = vec![None; self.registers.len()];
        let defined = self.blocks.iter().flat_map(|block| {
            block
                .parameters
                .iter()
                .copied()
                .chain(block.insts.iter().filter_map(|inst| inst.result))
        });
        defined.zip(0..).for_each(|(reg, number)| numbers[reg.index()] = Some(number));
        let name = |reg: &VReg| match (&self.registers[reg.index()], numbers[reg.index()]) {
            ((_, Origin::Frame), _) => "frame".to_owned(),
            ((_, Origin::Constant(bits)), _) => number(*bits),
            ((_, Origin::Pool(entry)), _) => constant(&self.pool[*entry as usize]),
            ((_, Origin::Argument(offset)), _) => format!("argument.{offset}"),
            ((class, _), Some(number)) => format!("{}{number}", class.letter()),
            (_, None) => "undefined".to_owned(),
        };
        let names = |registers: &[VReg]| Vec::from_iter(registers.iter().map(name));
        let block_with = |block: usize, registers: &[VReg]| match registers {
            [] => format!("b{block}"),
            _ => format!("b{block}({})", list(names(registers))),
        };
        let edge = |edge: &Edge| block_with(edge.target, &edge.arguments);
        for (index, block) in self.blocks.iter().enumerate().filter(|(_, block)| block.reachable) {
            let remarks = remarks(block.loop_end.is_some(), block.cold);
            writeln!(f, "{}:{remarks}", block_with(index, &block.parameters))?;
            for inst in &block.insts {
                let result = inst.result.map_or(String::new(), |result| name(&result) + " = ");
                writeln!(f, "    {result}{}", instruction(inst.opcode, names(&inst.operands)))?;
            }
            match &block.exit {
                Terminator::Jump(next) => writeln!(f, "    jump {}", edge(next)),
                Terminator::Branch(test, operands, [taken, next]) => {
                    let test = instruction(*test, names(operands));
                    writeln!(f, "    if {test} then {} else {}", edge(taken), edge(next))
                }
                Terminator::Return(status) => writeln!(f, "    return {status}"),
                Terminator::Never => writeln!(f, "    never"),
            }?;
        }
        Ok(())
    }
}

/// What follows the name of a block.
pub(crate) fn remarks(starts_loop: bool, cold: bool) -> String {
    format!("{}{}", if starts_loop { " loop" } else { "" }, if cold { " cold" } else { "" })
}
