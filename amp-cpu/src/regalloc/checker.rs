//! Proves an allocation right. It follows which values each register and slot holds, along all
//! paths until nothing changes, and each operand must be found where its instruction looks for it.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::{
    Allocated, AllocatedInst, AllocatedTerminator, Allocation, RegisterFile, SPARE,
    lifetimes::Lifetimes,
};
use crate::mir::{Edge, MachFunction, Opcode, Origin, RegClass, Terminator, VReg};
use crate::stages::Verdict;

/// A register of some class, or something in memory.
type Container = (Option<RegClass>, Allocation);

fn container(class: RegClass, place: Allocation) -> Container {
    (matches!(place, Allocation::Register(_)).then_some(class), place)
}

/// What is known at one point in the code.
#[derive(Clone, Default, PartialEq)]
struct Holdings {
    /// The values that each container holds, in order.
    held: FxHashMap<Container, SmallVec<[VReg; 2]>>,
    /// Those for which any bits will do.
    undefined: FxHashSet<VReg>,
}

impl Holdings {
    fn holds(&self, at: Container, reg: VReg) -> bool {
        self.undefined.contains(&reg) || self.held.get(&at).is_some_and(|held| held.contains(&reg))
    }

    /// What holds on both of two paths.
    fn meet(&self, other: &Self) -> Self {
        let mut both = Self { undefined: &self.undefined & &other.undefined, ..Self::default() };
        for (&at, held) in self.held.iter().chain(&other.held) {
            let common = held.iter().filter(|&&reg| self.holds(at, reg) && other.holds(at, reg));
            both.held.entry(at).or_default().extend(common.copied());
        }
        both.tidy();
        both
    }

    fn tidy(&mut self) {
        self.held.retain(|_, held| {
            held.sort_unstable();
            held.dedup();
            !held.is_empty()
        });
    }
}

/// Names the first rule that is broken, and its block. The blocks must not have been laid out.
pub(crate) fn check(code: &MachFunction, allocated: &Allocated, isa: &dyn RegisterFile) -> Verdict {
    let mut fixed = FxHashMap::<_, SmallVec<_>>::default();
    for (reg, (class, origin)) in code.all_registers().zip(&code.registers) {
        let home = match *origin {
            Origin::Frame => Allocation::Register(isa.frame_register()),
            Origin::Constant(bits) => Allocation::Immediate(bits),
            Origin::Pool(entry) => Allocation::Pool(entry),
            Origin::Argument(offset) => Allocation::Frame(offset),
            _ => continue,
        };
        fixed.entry(container(*class, home)).or_default().push(reg);
    }
    let checker =
        AllocationChecker { code, allocated, isa, fixed, lifetimes: Lifetimes::new(code) };
    let (mut entries, mut pending) =
        (vec![None::<Holdings>; code.blocks.len()], BTreeSet::from([0]));
    entries[0] = Some(Holdings::default());
    while let Some(block) = pending.pop_first() {
        let entry = entries[block].clone().expect("a pending block has been reached");
        for (target, contents) in
            checker.block(block, entry).map_err(|rule| format!("{rule}, in b{block}"))?
        {
            let met = Some(
                entries[target].as_ref().map(|before| before.meet(&contents)).unwrap_or(contents),
            );
            if entries[target] != met {
                entries[target] = met;
                pending.insert(target);
            }
        }
    }
    Ok(())
}

struct AllocationChecker<'a> {
    code: &'a MachFunction,
    allocated: &'a Allocated,
    isa: &'a dyn RegisterFile,
    /// The locations whose contents never change.
    fixed: FxHashMap<Container, SmallVec<[VReg; 2]>>,
    /// Only to forget what is dead. Were they wrong, the check would fail.
    lifetimes: Lifetimes,
}

impl AllocationChecker<'_> {
    fn is_undefined(&self, contents: &Holdings, reg: VReg) -> bool {
        self.code.registers[reg.index()].1 == Origin::Undefined || contents.undefined.contains(&reg)
    }

    fn read(&self, contents: &Holdings, at: Container) -> SmallVec<[VReg; 2]> {
        self.fixed.get(&at).or(contents.held.get(&at)).cloned().unwrap_or_default()
    }

    fn write(
        &self,
        contents: &mut Holdings,
        class: RegClass,
        to: Allocation,
        held: SmallVec<[VReg; 2]>,
    ) -> Verdict {
        let is_writable = match to {
            Allocation::Register(number) => {
                number == SPARE || self.isa.registers(class).contains(&number)
            }
            Allocation::Frame(offset) => offset >= self.code.frame.used_bytes(),
            Allocation::Pool(_) | Allocation::Immediate(_) => false,
        };
        contents.held.insert(container(class, to), held);
        is_writable.then_some(()).ok_or(format!("{to:?} is overwritten"))
    }

    fn operands(
        &self,
        contents: &Holdings,
        opcode: Opcode,
        wanted: &[VReg],
        places: &[Allocation],
    ) -> Verdict {
        let in_memory = places
            .iter()
            .filter(|place| matches!(place, Allocation::Frame(_) | Allocation::Pool(_)));
        if wanted.len() != places.len() || in_memory.count() > 1 {
            return Err(format!("`{opcode}` has the wrong operands"));
        }
        for (position, (&reg, &place)) in wanted.iter().zip(places).enumerate() {
            let at = container(self.code.registers[reg.index()].0, place);
            if !self.is_undefined(contents, reg) && !self.read(contents, at).contains(&reg) {
                return Err(format!("operand {position} of `{opcode}` is not in {place:?}"));
            }
            if at.0.is_none() && !self.isa.accepts(opcode, position, place) {
                return Err(format!("operand {position} of `{opcode}` cannot be in {place:?}"));
            }
        }
        Ok(())
    }

    /// Runs a block's instructions. Those of a block that only holds the moves of an edge have no
    /// `source`.
    fn run(&self, block: usize, contents: &mut Holdings) -> Verdict {
        let mut sources = self.code.blocks.get(block).into_iter().flat_map(|block| &block.insts);
        for inst in &self.allocated.blocks[block].insts {
            let (opcode, register, places) = match *inst {
                AllocatedInst::Move { class, to, from } => {
                    let held = self.read(contents, container(class, from));
                    self.write(contents, class, to, held)?;
                    continue;
                }
                AllocatedInst::Do { opcode, result, ref operands } => (opcode, result, operands),
            };
            let source = sources
                .next()
                .filter(|source| source.opcode == opcode)
                .ok_or("an instruction has changed")?;
            self.operands(contents, opcode, &source.operands, places)?;
            for class in [RegClass::Scalar, RegClass::Vector, RegClass::Mask] {
                contents.held.remove(&container(class, Allocation::Register(SPARE)));
            }
            if opcode.clobbers_registers() {
                contents.held.retain(|(class, _), _| class.is_none());
            }
            let Some(result) = source.result else { continue };
            let (class, to) =
                (self.code.registers[result.index()].0, Allocation::Register(register));
            let shares = |(reg, &place): (&VReg, _)| {
                self.code.registers[reg.index()].0 == class && place == to
            };
            if self.isa.needs_fresh_result(opcode) && source.operands.iter().zip(places).any(shares)
            {
                return Err(format!("`{opcode}` overwrites an operand"));
            }
            self.write(contents, class, to, SmallVec::from_elem(result, 1))?;
        }
        sources.next().map_or(Ok(()), |_| Err("an instruction is missing".into()))
    }

    /// What holds at the start of each block that it leads to.
    fn block(
        &self,
        block: usize,
        mut contents: Holdings,
    ) -> Result<Vec<(usize, Holdings)>, String> {
        self.run(block, &mut contents)?;
        let exit = &self.code.blocks[block].exit;
        let targets = match (exit, &self.allocated.blocks[block].exit) {
            (Terminator::Jump(_), AllocatedTerminator::Jump(target)) => {
                std::slice::from_ref(target)
            }
            (
                Terminator::Branch(test, wanted, _),
                AllocatedTerminator::Branch(same, places, targets),
            ) if test == same => {
                self.operands(&contents, *test, wanted, places)?;
                targets
            }
            (Terminator::Return(status), AllocatedTerminator::Return(same)) if status == same => {
                &[]
            }
            (Terminator::Never, AllocatedTerminator::Never) => &[],
            _ => return Err("the terminator has changed".into()),
        };
        let follow = |(edge, &target): (&Edge, &usize)| {
            let mut contents = contents.clone();
            if target != edge.target {
                if !matches!(self.allocated.blocks[target].exit, AllocatedTerminator::Jump(next) if next == edge.target && target >= self.code.blocks.len())
                {
                    return Err("a jump leads elsewhere".to_owned());
                }
                self.run(target, &mut contents)?;
            }
            Ok((edge.target, self.enter(edge, contents)))
        };
        exit.edges().iter().zip(targets).map(follow).collect()
    }

    /// Each parameter is now wherever its argument is.
    fn enter(&self, edge: &Edge, mut contents: Holdings) -> Holdings {
        let (mut becomes, mut undefined) =
            (FxHashMap::<_, Vec<_>>::default(), FxHashSet::default());
        for (&argument, &parameter) in
            edge.arguments.iter().zip(&self.code.blocks[edge.target].parameters)
        {
            becomes.entry(argument).or_default().push(parameter);
            undefined.extend(self.is_undefined(&contents, argument).then_some(parameter));
        }
        let lives_on = |reg: &VReg| self.lifetimes.enters(*reg, edge.target);
        for held in contents.held.values_mut() {
            let parameters = held.iter().filter_map(|reg| becomes.get(reg)).flatten();
            *held = held.iter().filter(|reg| lives_on(reg)).chain(parameters).copied().collect();
        }
        undefined.extend(contents.undefined.iter().filter(|reg| lives_on(reg)));
        contents.undefined = undefined;
        contents.tidy();
        contents
    }
}
