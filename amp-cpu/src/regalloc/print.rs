//! Allocated code as text. Registers have their class's letter and the processor's number.

use std::fmt::{self, Display, Formatter};

use super::{Allocated, AllocatedInst, AllocatedTerminator, Allocation, SPARE};
use crate::mir::{Opcode, RegClass, print};

fn name(class: RegClass, place: Allocation) -> String {
    match place {
        Allocation::Register(SPARE) => format!("{}.spare", class.letter()),
        Allocation::Register(number) => format!("{}{number}", class.letter()),
        Allocation::Frame(offset) => format!("frame.{offset}"),
        Allocation::Pool(entry) => format!("pool.{entry}"),
        Allocation::Immediate(bits) => print::number(bits),
    }
}

impl Allocated {
    /// The class of an instruction's result, then those of its operands.
    fn classes(&self, opcode: Opcode) -> impl Iterator<Item = Option<RegClass>> {
        opcode.classes().map(|class| {
            class.map(|class| if class == RegClass::Mask { self.mask_class } else { class })
        })
    }

    fn instruction(&self, opcode: Opcode, operands: &[Allocation]) -> String {
        let names = self
            .classes(opcode)
            .skip(1)
            .flatten()
            .zip(operands)
            .map(|(class, &place)| name(class, place));
        print::instruction(opcode, names.collect())
    }
}

impl Display for Allocated {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for &index in &self.order {
            let block = &self.blocks[index];
            writeln!(f, "b{index}:{}", print::remarks(block.starts_loop, block.cold))?;
            for inst in &block.insts {
                match *inst {
                    AllocatedInst::Move { class, to, from } => {
                        writeln!(f, "    {} = {}", name(class, to), name(class, from))
                    }
                    AllocatedInst::Do { opcode, result, ref operands } => {
                        let class = self.classes(opcode).next().flatten();
                        let result = class.map_or(String::new(), |class| {
                            name(class, Allocation::Register(result)) + " = "
                        });
                        writeln!(f, "    {result}{}", self.instruction(opcode, operands))
                    }
                }?;
            }
            match &block.exit {
                AllocatedTerminator::Jump(target) => writeln!(f, "    jump b{target}"),
                AllocatedTerminator::Branch(test, operands, [taken, next]) => {
                    writeln!(
                        f,
                        "    if {} then b{taken} else b{next}",
                        self.instruction(*test, operands)
                    )
                }
                AllocatedTerminator::Return(status) => writeln!(f, "    return {status}"),
                AllocatedTerminator::Never => writeln!(f, "    never"),
            }?;
        }
        Ok(())
    }
}
