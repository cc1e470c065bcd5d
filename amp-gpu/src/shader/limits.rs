//! The kernels that are too deep or too large for a shader.

use amp_core::{
    Error, ErrorKind, Result,
    ir::{Kernel, Statement},
    stack,
};

/// How deeply loops may nest, and branches. llvmpipe silently ignores those inside 80 others.
const MAX_NESTING: usize = 60;

/// The most values of a kernel with its software types and maths functions written out.
const MAX_VALUES: usize = 400_000;

fn within(
    Kernel { name, location, .. }: &Kernel,
    count: usize,
    limit: usize,
    what: &str,
) -> Result<()> {
    if count <= limit {
        return Ok(());
    }
    let message = format!(
        "a shader allows {limit} {what}, but the kernel `{name}` at {location} has {count}"
    );
    Err(Error::new(ErrorKind::Unsupported, message))
}

pub(super) fn check_kernel(kernel: &Kernel) -> Result<()> {
    within(kernel, loop_nesting(&kernel.body), MAX_NESTING, "levels of loops")?;
    within(kernel, kernel.values.len(), MAX_VALUES, "simple operations")
}

pub(super) fn check_module(kernel: &Kernel, module: &naga::Module) -> Result<()> {
    let depth = branch_nesting(&module.entry_points[0].function.body);
    within(kernel, depth, MAX_NESTING, "levels of branches around loops and barriers")
}

fn loop_nesting(body: &[Statement]) -> usize {
    let depth = |statement: &Statement| {
        let inner = statement.bodies().map(|body| loop_nesting(body)).max().unwrap_or(0);
        inner + usize::from(matches!(statement, Statement::Loop(..)))
    };
    stack::ensure(|| body.iter().map(depth).max().unwrap_or(0))
}

fn branch_nesting(block: &naga::Block) -> usize {
    let depth = |statement: &naga::Statement| match statement {
        naga::Statement::If { accept, reject, .. } => {
            1 + branch_nesting(accept).max(branch_nesting(reject))
        }
        naga::Statement::Loop { body, .. } => branch_nesting(body),
        _ => 0,
    };
    stack::ensure(|| block.iter().map(depth).max().unwrap_or(0))
}
