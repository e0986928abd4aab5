//! Checks the names and types in a parsed expression, and bounds its cost.

use cel::IdedExpr;
use cel::common::ast::{CallExpr, ComprehensionExpr, Expr, LiteralValue, SelectExpr, SourceInfo, operators as op};

use super::null_safe::{Term, boolean, call, list, method, node, null, number, text, unless_null, variable};
use super::{Expression, INPUT, LONGEST_NESTED_LIST};
use crate::config::likely_fix;
use crate::engine::operator::Mistake;
use crate::engine::operator::facts::Type::{self, Any, Boolean, Flag, List, Null, Number, Text};
use crate::engine::operator::facts::{Input, Vocabulary};

/// Operators within operators. Evaluation recurses for each.
const DEEPEST: usize = 32;
/// Loops within loops. Each multiplies the time.
const DEEPEST_LOOPS: usize = 2;
const FUNCTIONS: [&str; 12] = [
    "size",
    "contains",
    "startsWith",
    "endsWith",
    "int",
    "string",
    "has",
    "exists",
    "exists_one",
    "all",
    "filter",
    "map",
];

pub struct Checker<'a> {
    vocabulary: Vocabulary<'a>,
    places: &'a SourceInfo,
    inputs: Vec<Input>,
    /// Of the loops that are open: each one's result so far, and its item.
    variables: Vec<[(String, Type); 2]>,
    depth: usize,
    nests_loops: bool,
    longest_list: usize,
}

impl<'a> Checker<'a> {
    pub fn new(vocabulary: Vocabulary<'a>, places: &'a SourceInfo) -> Self {
        Self {
            vocabulary,
            places,
            inputs: Vec::new(),
            variables: Vec::new(),
            depth: 0,
            nests_loops: false,
            longest_list: 0,
        }
    }

    pub fn finish(mut self, tree: &IdedExpr, wanted: Type) -> Result<Expression, Mistake> {
        let term = self.term(tree)?;
        let whole = |message| Err(Mistake { at: 0, message });
        if !term.kind.fits(wanted) {
            return whole(format!("this is {}, not a condition; compare it with something", term.kind));
        }
        if self.nests_loops && self.longest_list > LONGEST_NESTED_LIST {
            return whole(format!("with nested loops, a list has at most {LONGEST_NESTED_LIST} items; split the rule"));
        }
        Ok(Expression { program: term.expr, inputs: self.inputs, nests_loops: self.nests_loops })
    }

    fn term(&mut self, tree: &IdedExpr) -> Result<Term, Mistake> {
        let at = self.places.offset_for(tree.id).map_or(0, |(start, _)| start as usize);
        let here = |message: String| Mistake { at, message };
        self.depth += 1;
        let term = match &tree.expr {
            _ if self.depth > DEEPEST => Err(here("it nests too deeply; simplify it".into())),
            Expr::Literal(value) => literal(value).map_err(here),
            Expr::Ident(name) => self.variable(name).map_err(here),
            Expr::Select(select) => self.select(select, at),
            Expr::List(items) => {
                self.longest_list = self.longest_list.max(items.elements.len());
                list_of(self.terms(&items.elements)?).map_err(here)
            }
            Expr::Call(called) => {
                let operands = self.terms(called.target.as_deref().into_iter().chain(&called.args))?;
                apply(called, operands).map_err(here)
            }
            Expr::Comprehension(each) => self.each(each, at),
            Expr::Map(_) | Expr::Struct(_) | Expr::Unspecified => Err(here("rules have no maps; use a list".into())),
        };
        self.depth -= 1;
        term
    }

    fn terms<'t>(&mut self, trees: impl IntoIterator<Item = &'t IdedExpr>) -> Result<Vec<Term>, Mistake> {
        trees.into_iter().map(|tree| self.term(tree)).collect()
    }

    fn local(&self, name: &str) -> Option<Type> {
        self.variables.iter().flatten().rev().find(|(known, _)| known == name).map(|&(_, kind)| kind)
    }

    fn variable(&self, name: &str) -> Result<Term, String> {
        if let Some(kind) = self.local(name) {
            return Ok(Term { expr: variable(name.into()), kind, nullable: !is_result(name) });
        }
        let roots = self.vocabulary.roots();
        Err(match roots.iter().find(|root| self.vocabulary.find(root, name).is_ok()) {
            Some(root) => format!("unknown name `{name}`; did you mean `{root}.{name}`?"),
            None if roots.contains(&name) => format!("name one of its fields, as in `{name}.imsi`"),
            None if name == "first" => "`first` is known only in `not_followed_by`; write `message`".into(),
            None => {
                let fix = likely_fix(name, roots.iter().copied().chain(["true", "false", "null"]));
                format!("unknown name `{name}` (text needs quotes); {fix}")
            }
        })
    }

    fn select(&mut self, select: &SelectExpr, at: usize) -> Result<Term, Mistake> {
        // The parser gives the place of the dot.
        let here = |message| Mistake { at: at + 1, message };
        let term = match &select.operand.expr {
            Expr::Ident(root) if self.local(root).is_none() && self.vocabulary.roots().contains(&root.as_str()) => {
                let (input, kind) = self.vocabulary.find(root, &select.field).map_err(here)?;
                let expr = variable(format!("{INPUT}{}", self.inputs.len()));
                self.inputs.push(input);
                Term { expr, kind, nullable: true }
            }
            _ => {
                let owner = self.term(&select.operand)?;
                let kind = owner.kind.member(&select.field).map_err(here)?;
                let operands = vec![owner, Term::certain(text(&select.field), Text)];
                Term { expr: unless_null(operands, null(), |it| call(op::INDEX, it)), kind, nullable: true }
            }
        };
        Ok(if select.test { Term::certain(call(op::NOT_EQUALS, [term.expr, null()]), Boolean) } else { term })
    }

    /// `exists`, `all` and their like, which the parser has turned into a loop. An absent list is an empty one.
    fn each(&mut self, each: &ComprehensionExpr, at: usize) -> Result<Term, Mistake> {
        let range = self.term(&each.iter_range)?;
        let List(&item) = range.kind else {
            return Err(Mistake { at, message: format!("this needs a list, not {}; compare it directly", range.kind) });
        };
        if self.variables.len() == DEEPEST_LOOPS {
            return Err(Mistake {
                at,
                message: format!("loops nest at most {DEEPEST_LOOPS} deep; use `in` for the innermost"),
            });
        }
        self.nests_loops |= !self.variables.is_empty();
        let start = self.term(&each.accu_init)?;
        self.variables.push([(each.accu_var.clone(), start.kind), (each.iter_var.clone(), item)]);
        let (goes_on, step, result) =
            (self.term(&each.loop_cond)?, self.term(&each.loop_step)?, self.term(&each.result)?);
        self.variables.pop();
        let each = ComprehensionExpr {
            iter_range: unless_null(vec![range], list(Vec::new()), |mut it| it.pop().unwrap_or_else(null)),
            iter_var: each.iter_var.clone(),
            iter_var2: None,
            accu_var: each.accu_var.clone(),
            accu_init: start.expr,
            loop_cond: goes_on.expr,
            loop_step: step.expr,
            result: result.expr,
        };
        let kind = if matches!(step.kind, List(_)) { step.kind } else { result.kind };
        Ok(Term::certain(node(Expr::Comprehension(each.into())), kind))
    }
}

/// The parser's name for a loop's result so far.
fn is_result(name: &str) -> bool {
    name.starts_with('@')
}

fn literal(value: &LiteralValue) -> Result<Term, String> {
    let kind = match value {
        LiteralValue::Boolean(_) => Boolean,
        LiteralValue::Int(_) => Number,
        LiteralValue::String(_) => Text,
        LiteralValue::Null => Null,
        _ => return Err("no field has such a value; write a whole number, or text in quotes".into()),
    };
    Ok(Term { expr: node(Expr::Literal(value.clone())), kind, nullable: kind == Null })
}

fn list_of(items: Vec<Term>) -> Result<Term, String> {
    let kind = items.iter().map(|item| item.kind).find(|&kind| kind != Null).unwrap_or(Any);
    let listed = kind.listed().filter(|_| items.iter().all(|item| item.kind.listed().is_some()));
    let listed = listed.ok_or("a list cannot hold lists; use `exists`")?;
    let kind = if items.iter().all(|item| item.kind.fits(kind)) { listed } else { List(&Any) };
    Ok(Term::certain(list(items.into_iter().map(|item| item.expr).collect()), kind))
}

fn apply(called: &CallExpr, operands: Vec<Term>) -> Result<Term, String> {
    let name = called.func_name.as_str();
    let kinds: Vec<_> = operands.iter().map(|operand| operand.kind).collect();
    let all = |wanted: Type| kinds.iter().all(|kind| kind.fits(wanted));
    let is_method = called.target.is_some();
    let appends = matches!(called.args.first().map(|it| &it.expr), Some(Expr::Ident(name)) if is_result(name));

    // The result's type, and its value if an operand is null.
    let (kind, otherwise) = match (name, kinds.as_slice()) {
        (op::LOGICAL_AND | op::LOGICAL_OR | op::LOGICAL_NOT | op::NOT_STRICTLY_FALSE, _) if all(Boolean) => {
            return Ok(Term::certain(call(name, operands.into_iter().map(Term::truth).collect::<Vec<_>>()), Boolean));
        }
        (op::CONDITIONAL, &[condition, a, b])
            if condition.fits(Boolean) && (a == b || a.fits(b) && ![a, b].contains(&Any)) =>
        {
            let nullable = operands.iter().skip(1).any(|branch| branch.nullable);
            let mut operands = operands.into_iter();
            let parts: Vec<_> =
                operands.next().map(Term::truth).into_iter().chain(operands.map(|it| it.expr)).collect();
            return Ok(Term { expr: call(name, parts), kind: if a == Null { b } else { a }, nullable });
        }
        (op::EQUALS | op::NOT_EQUALS, &[a, b]) if a.fits(b) => {
            if kinds.contains(&Flag) && operands.iter().any(|operand| operand.expr == boolean(false)) {
                return Err("a flag is true or absent, never false; write it alone, or with `!` before it".into());
            }
            return Ok(Term::certain(call(name, operands.into_iter().map(|it| it.expr).collect::<Vec<_>>()), Boolean));
        }
        (op::LESS | op::LESS_EQUALS | op::GREATER | op::GREATER_EQUALS, _) if all(Number) || all(Text) => {
            // A code is a method or a status, and a method is neither above nor below 400.
            let operands = operands.into_iter().map(|it| if all(Number) { numeric(it) } else { it }).collect();
            return Ok(Term::certain(unless_null(operands, boolean(false), |it| call(name, it)), Boolean));
        }
        (op::IN, &[item, List(&items)]) if item.fits(items) => (Boolean, boolean(false)),
        (op::ADD, &[List(_), added]) if appends => (added, null()),
        (op::ADD | op::SUBSTRACT | op::MULTIPLY | op::DIVIDE | op::MODULO | op::NEGATE, _) if all(Number) => {
            (Number, null())
        }
        (op::INDEX, &[List(&item), index]) if index.fits(Number) => (item, null()),
        ("contains" | "startsWith" | "endsWith", [_, _]) if is_method && all(Text) => (Boolean, boolean(false)),
        ("size", [Text | List(_)]) => (Number, number(0)),
        ("int", [Text | Number | Any]) if !is_method => (Number, null()),
        ("string", [Text | Number | Any | Boolean | Flag]) if !is_method => (Text, null()),
        _ => return Err(misuse(name, &kinds)),
    };
    let nullable = name == op::INDEX || otherwise == null() && operands.iter().any(|operand| operand.nullable);
    let expr = unless_null(operands, otherwise, |it| if is_method { method(name, it) } else { call(name, it) });
    Ok(Term { expr, kind, nullable })
}

/// Null, if a value of unknown type turns out not to be a number.
fn numeric(term: Term) -> Term {
    if term.kind != Any {
        return term;
    }
    let expr = unless_null(vec![Term { nullable: true, ..term }], null(), |it| {
        let is_number = call(op::EQUALS, [call("type", it.clone()), call("type", [number(0)])]);
        call(op::CONDITIONAL, [vec![is_number], it, vec![null()]].concat())
    });
    Term { expr, kind: Number, nullable: true }
}

fn misuse(name: &str, kinds: &[Type]) -> String {
    let fix = match name {
        op::LOGICAL_AND | op::LOGICAL_OR | op::LOGICAL_NOT => {
            "it needs conditions, so compare the value with something"
        }
        op::CONDITIONAL => "it needs a condition and two values of one type",
        op::IN => "it needs a value and a list of such values; for text, use `contains`",
        op::INDEX => "it needs a list and a number",
        op::ADD | op::SUBSTRACT | op::MULTIPLY | op::DIVIDE | op::MODULO | op::NEGATE => "it needs numbers",
        "contains" if matches!(kinds, [List(_), ..]) => "for a list, write `value in list`",
        "contains" | "startsWith" | "endsWith" => "write it as in `message.apn.startsWith(\"ims\")`",
        "size" | "int" | "string" => "write it as in `size(list)`, `int(text)` or `string(number)`",
        "matches" => return "rules have no regular expressions; use `startsWith`, `endsWith` or `contains`".into(),
        _ if FUNCTIONS.contains(&name) => "write it as in `has(message.apn)` or `list.exists(it, it == 1)`",
        _ if name.starts_with(char::is_alphabetic) => {
            return format!("unknown function `{name}`; {}", likely_fix(name, FUNCTIONS));
        }
        _ if kinds.iter().any(|kind| matches!(kind, List(_))) => "for a list, write `value in list`",
        _ => "compare like with like: text in quotes, numbers without",
    };
    let symbol = if name.starts_with(char::is_alphabetic) { name.into() } else { name.replace(['_', '@'], "") };
    let kinds: Vec<_> = kinds.iter().map(Type::to_string).collect();
    format!("`{symbol}` cannot take {}; {fix}", if kinds.is_empty() { "nothing".into() } else { kinds.join(" and ") })
}
