//! Variables: what a caller or an environment gives them, their types, and inputs.

use super::{Env, Evaluator, Scope};
use crate::sources::holders::value::{Data, Id, Kind, Nature, Trail, Type, Value};
use crate::sources::terraform::module::parsed;
use crate::sources::terraform::syntax::{Block, Expr, Form};
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

impl Evaluator<'_> {
    /// Sets variables of the root module, before any is asked for.
    pub fn give(&self, values: BTreeMap<String, Value>) {
        self.given.replace(values);
    }

    /// The values in a `.tfvars` file.
    pub fn values_in(&self, path: &Arc<str>, root: &Rc<Scope>) -> BTreeMap<String, Value> {
        match &*parsed(self.files, path) {
            Ok(body) => body
                .attributes
                .iter()
                .map(|own| (own.name.to_string(), self.value(&own.value, &Env::of(root))))
                .collect(),
            Err(problem) => {
                self.refuse_for(problem.clone());
                BTreeMap::new()
            }
        }
    }

    pub fn default_of(&self, scope: &Rc<Scope>, variable: &Block) -> Option<Value> {
        Some(self.value(variable.body.get("default")?, &Env::of(scope)))
    }

    pub(super) fn variable(&self, scope: &Rc<Scope>, block: &Block) -> Value {
        let name = block.first_label();
        let kind = block.body.get("type").map_or(Type::Any, |kind| self.type_of(kind, &Env::of(scope)));
        let default = self.default_of(scope, block);
        let given = match &scope.caller {
            Some(call) => call.block.body.get(name).map(|_| self.argument(call, name)).or(default.clone()),
            None => self.given.borrow().get(name).cloned(),
        };
        let value = match (given, default) {
            (Some(given), Some(default)) if !is_nullable(block) => given.each(|one| match &one.data {
                Data::Unknown(own) if matches!(own.nature, Nature::Input { .. }) => one.clone(),
                _ => Value::either(&one.is_null_when(), default.clone(), one.clone()),
            }),
            (Some(given), _) => given,
            (None, default) => {
                let name: String = scope.callers().fold(name.into(), |name, call| format!("{}.{name}", call.name));
                let nature =
                    Nature::Input { allowed: allowed_values(block, &kind, default.as_ref()), name: name.clone() };
                Value::unknown(Id::of("var").and(&name), &format!("var.{name}"), nature).on(Trail::line(&block.place))
            }
        };
        kind.convert(&value)
    }

    fn type_of(&self, expr: &Expr, env: &Env) -> Type {
        let (name, args) = match &expr.form {
            Form::Variable(name) => (&**name, &[][..]),
            Form::Call(call) => (&*call.name, &call.args[..]),
            _ => return Type::Any,
        };
        let inner = || Box::new(args.first().map_or(Type::Any, |inner| self.type_of(inner, env)));
        match (name, args.first().map(|first| &first.form)) {
            ("string", _) => Type::Text,
            ("number", _) => Type::Number,
            ("bool", _) => Type::Bool,
            ("list", _) => Type::Sequence(Kind::Uniform, inner()),
            ("set", _) => Type::Sequence(Kind::Set, inner()),
            ("map", _) => Type::Map(inner()),
            ("optional", _) => *inner(),
            ("object", Some(Form::Object(fields))) => {
                let attribute = |(key, kind): &(Expr, Expr)| {
                    (key.reference().into(), (self.type_of(kind, env), self.optional_default(kind, env)))
                };
                Type::Object(fields.iter().map(attribute).collect())
            }
            _ => Type::Any,
        }
    }

    fn optional_default(&self, kind: &Expr, env: &Env) -> Option<Value> {
        let Form::Call(call) = &kind.form else { return None };
        (&*call.name == "optional")
            .then(|| call.args.get(1).map_or_else(Value::null, |default| self.value(default, env)))
    }
}

fn is_nullable(variable: &Block) -> bool {
    !matches!(variable.body.get("nullable").map(|own| &own.form), Some(Form::Bool(false)))
}

/// Both booleans, or the list in a validation of the form `contains([...], var.NAME)`.
fn allowed_values(variable: &Block, kind: &Type, default: Option<&Value>) -> Option<Vec<String>> {
    match (kind, default.map(|default| &default.data)) {
        (_, Some(Data::Null)) => return None,
        (Type::Bool, _) | (Type::Any, Some(Data::Bool(_))) => return Some(vec!["true".into(), "false".into()]),
        _ => {}
    }
    variable.body.blocks_of("validation").find_map(|validation| {
        let Form::Call(call) = &validation.body.get("condition")?.form else { return None };
        let [Expr { form: Form::Tuple(allowed), .. }, tested] = &call.args[..] else { return None };
        let is_of_variable = &*call.name == "contains" && tested.code() == format!("var.{}", variable.first_label());
        allowed.iter().map(|value| value.as_text().filter(|_| is_of_variable).map(String::from)).collect()
    })
}
