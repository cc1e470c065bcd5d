use std::{
    fmt,
    ops::{Deref, DerefMut},
};

use super::Statement;
use crate::stack;

/// Statements that run in order.
///
/// It is a `Vec` that can be cloned and dropped at any depth of nesting.
#[derive(Default)]
pub struct Body(Vec<Statement>);

impl Body {
    /// No statements.
    pub const fn new() -> Self {
        Self(Vec::new())
    }
}

impl Deref for Body {
    type Target = Vec<Statement>;

    fn deref(&self) -> &Vec<Statement> {
        &self.0
    }
}

impl DerefMut for Body {
    fn deref_mut(&mut self) -> &mut Vec<Statement> {
        &mut self.0
    }
}

impl Clone for Body {
    fn clone(&self) -> Self {
        stack::ensure(|| Self(self.0.clone()))
    }
}

impl Drop for Body {
    fn drop(&mut self) {
        while let Some(mut statement) = self.0.pop() {
            statement.bodies_mut().for_each(|nested| self.0.append(nested));
        }
    }
}

impl fmt::Debug for Body {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        stack::ensure(|| self.0.fmt(f))
    }
}

impl From<Vec<Statement>> for Body {
    fn from(statements: Vec<Statement>) -> Self {
        Self(statements)
    }
}

impl FromIterator<Statement> for Body {
    fn from_iter<I: IntoIterator<Item = Statement>>(statements: I) -> Self {
        Self(statements.into_iter().collect())
    }
}

impl IntoIterator for Body {
    type Item = Statement;
    type IntoIter = std::vec::IntoIter<Statement>;

    fn into_iter(mut self) -> Self::IntoIter {
        std::mem::take(&mut self.0).into_iter()
    }
}

impl<'a> IntoIterator for &'a Body {
    type Item = &'a Statement;
    type IntoIter = std::slice::Iter<'a, Statement>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.iter()
    }
}

impl<'a> IntoIterator for &'a mut Body {
    type Item = &'a mut Statement;
    type IntoIter = std::slice::IterMut<'a, Statement>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.iter_mut()
    }
}
