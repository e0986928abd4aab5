//! Builds CEL in which an absent value is no error, as it would be in plain CEL.

use cel::IdedExpr;
use cel::common::ast::{CallExpr, ComprehensionExpr, Expr, ListExpr, LiteralValue, operators};

use crate::engine::operator::facts::Type;

/// A checked part of an expression.
pub struct Term {
    pub expr: IdedExpr,
    pub kind: Type,
    pub nullable: bool,
}

impl Term {
    pub fn certain(expr: IdedExpr, kind: Type) -> Self {
        Self { expr, kind, nullable: false }
    }

    /// As a condition, null is false.
    pub fn truth(self) -> IdedExpr {
        if self.nullable { call(operators::EQUALS, [self.expr, boolean(true)]) } else { self.expr }
    }
}

/// `apply` to the operands, or `otherwise` if one of them is null. Each is written once, so the tree stays small.
pub fn unless_null(
    operands: Vec<Term>,
    otherwise: IdedExpr,
    apply: impl FnOnce(Vec<IdedExpr>) -> IdedExpr,
) -> IdedExpr {
    let (mut arguments, mut guarded, mut bound) = (Vec::new(), Vec::new(), Vec::new());
    for (place, Term { mut expr, nullable, .. }) in operands.into_iter().enumerate() {
        if nullable {
            let name = format!("@operand{place}");
            bound.push((name.clone(), std::mem::replace(&mut expr, variable(name))));
            guarded.push(call(operators::EQUALS, [expr.clone(), null()]));
        }
        arguments.push(expr);
    }
    let body = match guarded.into_iter().reduce(|a, b| call(operators::LOGICAL_OR, [a, b])) {
        Some(absent) => call(operators::CONDITIONAL, [absent, otherwise, apply(arguments)]),
        None => apply(arguments),
    };
    bound.into_iter().fold(body, |body, (name, value)| bind(name, value, body))
}

/// CEL's way to name a value: a loop over nothing, which begins with it.
fn bind(name: String, value: IdedExpr, body: IdedExpr) -> IdedExpr {
    node(Expr::Comprehension(Box::new(ComprehensionExpr {
        iter_range: list(Vec::new()),
        iter_var: "@unused".into(),
        iter_var2: None,
        accu_var: name,
        accu_init: value,
        loop_cond: boolean(false),
        loop_step: null(),
        result: body,
    })))
}

pub fn node(expr: Expr) -> IdedExpr {
    IdedExpr { id: 0, expr }
}

pub fn call(function: &str, arguments: impl Into<Vec<IdedExpr>>) -> IdedExpr {
    node(Expr::Call(CallExpr { func_name: function.into(), target: None, args: arguments.into() }))
}

/// The first argument is the receiver.
pub fn method(function: &str, arguments: Vec<IdedExpr>) -> IdedExpr {
    let mut arguments = arguments.into_iter();
    let target = arguments.next().map(Box::new);
    node(Expr::Call(CallExpr { func_name: function.into(), target, args: arguments.collect() }))
}

pub fn variable(name: String) -> IdedExpr {
    node(Expr::Ident(name))
}

pub fn list(items: Vec<IdedExpr>) -> IdedExpr {
    node(Expr::List(ListExpr::new(items)))
}

pub fn boolean(truth: bool) -> IdedExpr {
    node(Expr::Literal(LiteralValue::Boolean(truth.into())))
}

pub fn number(number: i64) -> IdedExpr {
    node(Expr::Literal(LiteralValue::Int(number.into())))
}

pub fn text(text: &str) -> IdedExpr {
    node(Expr::Literal(LiteralValue::String(text.to_owned().into())))
}

pub fn null() -> IdedExpr {
    node(Expr::Literal(LiteralValue::Null))
}
