//! Binds access to the parts of a nested value, such as `t.parts[0]`.

use datafusion::sql::sqlparser::ast::{self, AccessExpr, Subscript};

use crate::error::Result;
use crate::sql::dialect::bind::{Binder, NameScope};
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::functions::array;
use crate::sql::dialect::typed_expr::TypedExpr;

impl Binder<'_> {
    /// Binds `root`, and then applies each step of `chain` to it.
    pub(super) fn bind_access_chain(
        &mut self,
        root: &ast::Expr,
        chain: &[AccessExpr],
        scope: &NameScope,
    ) -> Result<TypedExpr> {
        let (mut value, steps) = match (root, chain) {
            // The parser takes the qualifier of `t.parts[0]` for the root, and `.parts` for a step.
            (
                ast::Expr::Identifier(qualifier),
                [AccessExpr::Dot(ast::Expr::Identifier(name)), steps @ ..],
            ) => (scope.resolve(&[qualifier.clone(), name.clone()])?, steps),
            _ => (self.bind_expr(root, scope)?, chain),
        };
        for step in steps {
            value = match step {
                AccessExpr::Subscript(Subscript::Index { index }) => {
                    array::subscript(value, self.bind_expr(index, scope)?)?
                }
                _ => return Err(unsupported(step)),
            };
        }
        Ok(value)
    }
}
