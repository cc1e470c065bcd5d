//! Writes a kernel as one naga entry point. Each file adds one part to [`ShaderEmitter`].

mod address;
mod arithmetic;
mod atomic;
mod cells;
mod control;
mod convert;
mod flat;
mod float;
mod function;
mod inputs;
mod memory;
mod report;
mod storage;
mod texture;
mod vote;

use amp_core::{
    analysis::Ranges,
    ir::{Expression, Kernel, Op, Statement, Value, Variable},
};

use super::{
    Bounds, Driver, ShaderInterface, ShaderVariant,
    analysis::{Barriers, Usages},
};
pub(super) use float::is_native;
use function::{ScalarPointer, ShaderValue};
pub(super) use storage::large_locals;

/// The shader for `kernel`, which has only the float functions that are [native](is_native).
pub(super) fn module(
    kernel: &Kernel,
    bounds: &Bounds,
    variant: &ShaderVariant,
    driver: Driver,
) -> (naga::Module, ShaderInterface) {
    let usages = Usages::new(kernel, variant, driver);
    let is_proven = |site, position| bounds.covers(variant.passed_checks, site, position);
    let ranges = Ranges::new(kernel, &variant.tile, &is_proven);
    let barriers = Barriers::new(kernel, &ranges, &usages);
    let mut emitter = ShaderEmitter {
        kernel,
        variant,
        driver,
        bounds,
        usages: &usages,
        ranges: &ranges,
        barriers: &barriers,
        module: naga::Module::default(),
        function: naga::Function::default(),
        block: naga::Block::new(),
        nesting: 0,
        interface: ShaderInterface::default(),
        values: vec![None; kernel.values.len()],
        variables: vec![None; kernel.variables.len()],
        storages: storage::Storages::new(kernel, driver),
        textures: texture::Textures::new(kernel, driver),
        inputs: Default::default(),
        flow: Default::default(),
        reports: Default::default(),
    };
    emitter.for_each_item(|this| {
        this.kernel_body();
        this.report_fault();
    });
    emitter.finish()
}

struct ShaderEmitter<'a> {
    kernel: &'a Kernel,
    variant: &'a ShaderVariant,
    driver: Driver,
    bounds: &'a Bounds,
    usages: &'a Usages,
    ranges: &'a Ranges,
    barriers: &'a Barriers,

    module: naga::Module,
    /// Until the end, its body holds only what [`ShaderEmitter::at_start`] has made.
    function: naga::Function,
    /// The innermost open block.
    block: naga::Block,
    /// How many blocks are open around it.
    nesting: usize,
    interface: ShaderInterface,

    values: Vec<Option<ShaderValue>>,
    /// Each with the producer of what was last assigned to it.
    variables: Vec<Option<(ScalarPointer, float::Producer)>>,
    storages: storage::Storages,
    textures: texture::Textures,
    inputs: inputs::Inputs,
    flow: control::ControlState,
    reports: report::ReportState,
}

impl ShaderEmitter<'_> {
    fn value(&self, value: Value) -> ShaderValue {
        self.values[value.index()].expect("a value is defined before its use")
    }

    fn operands(&self, values: &[Value]) -> Vec<ShaderValue> {
        values.iter().map(|&value| self.value(value)).collect()
    }

    fn define(&mut self, value: Value, mut operand: ShaderValue) {
        if let Some(name) = &self.kernel.values[value.index()].name {
            operand = self.named(operand, name);
        }
        self.values[value.index()] = Some(operand);
    }

    fn assign(&mut self, variable: Variable, value: ShaderValue) {
        let place = match self.variables[variable.index()] {
            Some((place, _)) => place,
            None => {
                let name = self.kernel.variables[variable.index()].name.as_deref();
                self.local(name.unwrap_or("result"), value.ty)
            }
        };
        let value = self.hide_constant(value);
        self.variables[variable.index()] = Some((place, value.producer_when_stored()));
        self.write(place, value);
    }

    fn expression(&mut self, expression: &Expression) -> ShaderValue {
        match *expression {
            Expression::Constant(constant) => self.constant(constant),
            Expression::Parameter(position) => self.captured(position),
            Expression::Id(id, axis) => self.id(id, axis),
            Expression::Extent(view, axis) => self.extent(view, axis),
            Expression::Read(variable) => {
                let declared = self.variables[variable.index()];
                let (place, producer) = declared.expect("a variable is declared before its use");
                self.read(place).produced_by(producer)
            }
            // A signed division takes several instructions more.
            Expression::Apply(op @ (Op::Div | Op::Rem), ref operands)
                if let ty = self.kernel.type_of(operands[0])
                    && ty.is_signed()
                    && operands.iter().all(|&operand| self.ranges.of(operand).low >= 0) =>
            {
                let operands = [0, 1].map(|k| self.cast(self.value(operands[k]), ty.unsigned()));
                let result = self.apply(op, &operands);
                self.cast(result, ty)
            }
            Expression::Apply(op, ref operands) => self.apply(op, &self.operands(operands)),
        }
    }

    /// Emits `statement`, and gives the labels that it may have set out for.
    fn statement(&mut self, statement: &Statement) -> control::Leaving {
        match statement {
            Statement::Let(value, expression) => {
                let operand = self.expression(expression);
                self.define(*value, operand);
            }
            Statement::Declare(variable, value) | Statement::Assign(variable, value) => {
                self.assign(*variable, self.value(*value));
            }
            Statement::Load { address, fields } => self.load(statement, address, fields),
            Statement::Store { address, fields } => self.store(statement, address, fields),
            Statement::Atomic { address, offset, op, operand, old } => {
                let result = self.atomic(statement, address, *offset, *op, self.value(*operand));
                self.define(*old, result);
            }
            Statement::Texture(access) => self.texture_access(access),
            Statement::If { condition, then, otherwise } => {
                return self.branch(statement, *condition, then, otherwise);
            }
            Statement::Block(label, body) => return self.labelled_block(*label, body),
            Statement::Loop(label, body) => return self.labelled_loop(*label, body),
            Statement::Break(label) => return self.leave(control::BreakTarget::Label(*label)),
            Statement::Barrier(fence, _) => self.barrier(*fence),
            Statement::Fence(fence) => self.fence(*fence),
            Statement::Check { .. } | Statement::Fail { .. }
                if !self.ranges.may_fail(statement, 0) => {}
            Statement::Check { condition, site, arguments } => {
                self.require(self.value(*condition), *site, &self.operands(arguments));
            }
            Statement::Fail { site, arguments } => {
                let never = self.constant(false);
                self.require(never, *site, &self.operands(arguments));
            }
            Statement::Print { site, arguments } => self.print(*site, &self.operands(arguments)),
        }
        control::Leaving::new()
    }

    fn finish(mut self) -> (naga::Module, ShaderInterface) {
        self.close_parameters();
        self.interface.may_stray =
            self.ranges.may_fault() || self.interface.textures().next().is_some();
        self.function.body.append(&mut self.block);
        self.module.entry_points.push(naga::EntryPoint {
            name: "main".to_owned(),
            stage: naga::ShaderStage::Compute,
            early_depth_test: None,
            workgroup_size: [self.variant.group_size(), 1, 1],
            workgroup_size_overrides: None,
            function: self.function,
            mesh_info: None,
            task_payload: None,
            incoming_ray_payload: None,
        });
        (self.module, self.interface)
    }
}
