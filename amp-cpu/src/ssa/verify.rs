//! Checks the rules that later passes rely on.

use amp_core::{ir::Type, stack};

use super::{Access, Body, Definition, End, Field, Function, Inst, Node, Stride};
use crate::stages::Verdict;

fn require(holds: bool, rule: &str) -> Verdict {
    if holds { Ok(()) } else { Err(rule.to_owned()) }
}

impl Function {
    /// Names the first rule that is broken.
    pub(crate) fn verify(&self) -> Verdict {
        let is_input =
            |definition: &_| !matches!(definition, Definition::Apply(..) | Definition::Pinned);
        let in_scope: Vec<_> = self.nodes.iter().map(|node| is_input(&node.definition)).collect();
        let results = vec![None; self.labels];
        SsaVerifier { function: self, is_defined: in_scope.clone(), in_scope, results }
            .body(&self.body, Some(&[]))
    }
}

struct SsaVerifier<'a> {
    function: &'a Function,
    /// By node.
    is_defined: Vec<bool>,
    in_scope: Vec<bool>,
    /// By label, while it is open.
    results: Vec<Option<&'a [Node]>>,
}

impl<'a> SsaVerifier<'a> {
    fn types(&self, nodes: &[Node]) -> Vec<Type> {
        nodes.iter().map(|&node| self.function[node].ty).collect()
    }

    fn uses(&self, nodes: &[Node]) -> Verdict {
        require(
            nodes.iter().all(|node| self.in_scope[node.index()]),
            "a node is used out of its scope",
        )
    }

    fn define(&mut self, nodes: &[Node]) -> Verdict {
        nodes.iter().try_for_each(|node| {
            self.in_scope[node.index()] = true;
            require(
                !std::mem::replace(&mut self.is_defined[node.index()], true),
                "a node is defined twice",
            )
        })
    }

    fn forget(&mut self, nodes: &[Node]) {
        nodes.iter().for_each(|node| self.in_scope[node.index()] = false);
    }

    fn flows(&self, sources: &[Node], targets: Option<&[Node]>) -> Verdict {
        let targets = targets.ok_or("a body ends in a way that is not open to it")?;
        require(self.types(sources) == self.types(targets), "a body ends with the wrong types")
    }

    /// `next` are the nodes that the end of `body` defines, if it may fall through.
    fn body(&mut self, body: &'a Body, next: Option<&[Node]>) -> Verdict {
        stack::ensure(|| body.insts.iter().try_for_each(|inst| self.inst(inst)))?;
        self.uses(body.end.operands())?;
        match &body.end {
            End::Next(nodes) => self.flows(nodes, next)?,
            End::Break(label, nodes) => self.flows(nodes, self.results[*label])?,
            End::Fail(_) | End::Never => {}
        }
        body.insts.iter().for_each(|inst| self.forget(&inst.definitions()));
        Ok(())
    }

    fn access(&self, access: &Access, fields: &[Field]) -> Verdict {
        for index in &access.indices {
            let (ty, bound) = (self.function[index.node].ty, &self.function[index.bound]);
            require(
                ty.is_integer() && bound.ty == Type::I32 && bound.range.low >= 0,
                "an index or a bound has the wrong type",
            )?;
            let is_whole = !matches!(index.stride, Stride::Bytes(bytes) if bytes % u32::from(access.unit) != 0);
            require(is_whole, "a stride is not a multiple of the unit")?;
        }
        fields.iter().try_for_each(|field| {
            let ty = self.function[field.node].ty;
            let fits = if field.is_narrow() {
                ty.is_integer() && ty.bits() == 32 && access.unit == 1
            } else {
                ty == field.ty
            };
            require(
                fits && field.is_narrow() == fields[0].is_narrow(),
                "a field has the wrong type",
            )
        })
    }

    fn inst(&mut self, inst: &'a Inst) -> Verdict {
        self.uses(&inst.operands(self.function))?;
        match inst {
            Inst::Compute(node) => {
                let (op, operands) =
                    self.function[*node].applied().ok_or("an input is computed")?;
                let ty = op.result_type(&self.types(operands));
                require(ty == Some(self.function[*node].ty), "an operation has the wrong types")?;
            }
            Inst::Load(access, fields) | Inst::Store(access, fields) => {
                self.access(access, fields)?
            }
            Inst::Atomic(access, _) => self.access(access, &[])?,
            Inst::If { arms, results, .. } => {
                require(
                    arms.iter().all(|arm| matches!(arm.end, End::Next(_))),
                    "an arm does not fall through",
                )?;
                arms.iter().try_for_each(|arm| self.body(arm, Some(results)))?;
            }
            Inst::Guard { exit, .. } => self.body(exit, None)?,
            Inst::Block { label, body, results } => {
                self.results[*label] = Some(results);
                self.body(body, Some(results))?;
                self.results[*label] = None;
            }
            Inst::Loop { label, carried, body, results } => {
                let (nodes, first): (Vec<_>, Vec<_>) =
                    carried.iter().map(|c| (c.node, c.first)).unzip();
                self.flows(&first, Some(&nodes))?;
                self.define(&nodes)?;
                self.results[*label] = Some(results);
                self.body(body, Some(&nodes))?;
                self.results[*label] = None;
                self.forget(&nodes);
                return self.define(results);
            }
            Inst::Barrier | Inst::Check(..) | Inst::Print(_) => {}
        }
        if let Inst::If { condition, .. }
        | Inst::Guard { stay: condition, .. }
        | Inst::Check(condition, _) = inst
        {
            require(self.function[*condition].ty == Type::Bool, "a condition is no `bool`")?;
        }
        self.define(&inst.definitions())
    }
}
