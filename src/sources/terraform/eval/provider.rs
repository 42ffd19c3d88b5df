//! Which configuration of its provider a resource uses, and so its account and its region.

use super::{Env, Evaluator, Instance, Scope};
use crate::sources::holders::value::{Id, Nature, Value};
use crate::sources::terraform::syntax::{Block, Body, Form};
use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Arc;

/// Where an account's number stands among an ARN's fields.
const ACCOUNT_FIELD: usize = 4;

/// A provider's settings that do not bear on which account it works in.
const NOT_ABOUT_ACCOUNT: [&str; 6] = ["alias", "default_tags", "ignore_tags", "max_retries", "region", "retry_mode"];

struct Provider {
    /// As in `aws.east`.
    key: String,
    /// The block that configures it, and the module that this is in.
    block: Option<(Arc<Block>, Rc<Scope>)>,
}

/// What the caller calls the provider that a module knows by `name`.
fn passed_as(call: &Instance, name: &str) -> Option<String> {
    let Form::Object(passed) = &call.block.body.get("providers")?.form else { return None };
    passed.iter().find(|(own, _)| own.reference() == name).map(|(_, outer)| outer.reference())
}

/// As written, since evaluating one provider's settings may need the other.
fn signing_in(body: &Body) -> BTreeSet<String> {
    let is_telling = |name: &str| !NOT_ABOUT_ACCOUNT.contains(&name);
    let attributes = body.attributes.iter().filter(|own| is_telling(&own.name));
    let blocks = body.blocks.iter().filter(|own| is_telling(&own.kind));
    let blocks = blocks.map(|own| format!("{} {:?}", own.kind, signing_in(&own.body)));
    attributes.map(|own| format!("{} {}", own.name, own.value.code())).chain(blocks).collect()
}

impl Provider {
    fn region_as_written(&self) -> Option<String> {
        Some(self.block.as_ref()?.0.body.get("region")?.code().to_string())
    }

    /// The root module's default provider, if this is an alias that signs in just as that does.
    fn default_in_same_account(&self) -> Option<Self> {
        // An alias without a region may only stand for one that a caller passes.
        let is_configured = self.key.starts_with("aws.") && self.region_as_written().is_some();
        let (own, scope) = self.block.as_ref().filter(|_| is_configured)?;
        let default =
            scope.module.blocks.get("provider.aws").filter(|it| signing_in(&it.body) == signing_in(&own.body))?;
        Some(Self { key: "aws".into(), block: Some((default.clone(), scope.clone())) })
    }
}

/// An alias that differs from the default provider only in its tags is that provider.
fn provider_of(instance: &Instance) -> Provider {
    let named = provider_named_by(instance);
    named.default_in_same_account().filter(|it| it.region_as_written() == named.region_as_written()).unwrap_or(named)
}

fn provider_named_by(instance: &Instance) -> Provider {
    let implied = || {
        if instance.is_call() {
            passed_as(instance, "aws")
        } else {
            instance.kind().split('_').next().map(String::from)
        }
    };
    let mut name =
        instance.block.body.get("provider").map(|own| own.reference()).or_else(implied).unwrap_or("aws".into());
    let mut scope = &instance.env.scope;
    loop {
        if let Some(block) = scope.module.blocks.get(&format!("provider.{name}")) {
            let key = scope.callers().fold(name, |key, call| format!("{}.{key}", call.name));
            return Provider { key, block: Some((block.clone(), scope.clone())) };
        }
        let Some(call) = &scope.caller else { return Provider { key: name, block: None } };
        name = passed_as(call, &name).unwrap_or(name);
        scope = &call.env.scope;
    }
}

impl Evaluator<'_> {
    pub fn provider_key(&self, instance: &Instance) -> String {
        provider_of(instance).key
    }

    fn setting(&self, provider: &Provider, name: &str) -> Value {
        let Some((block, scope)) = &provider.block else { return Value::null() };
        let address = format!("{name} of provider {}", provider.key);
        self.once(&scope.memo, &address, &block.place, || self.field(&block.body, name, &Env::of(scope)))
    }

    /// The account of the role that the provider assumes, or else an unknown.
    pub fn account(&self, instance: &Instance) -> Value {
        let provider = provider_of(instance);
        let provider = provider.default_in_same_account().unwrap_or(provider);
        let assumed = self.setting(&provider, "assume_role").listed();
        let roles: Vec<Value> = assumed.iter().map(|block| block.value.field("role_arn")).collect();
        let accounts = roles.iter().flat_map(Value::alternatives).map(|role| {
            let account =
                role.value.partial_text().ok().and_then(|arn| Some(arn.split(':').nth(ACCOUNT_FIELD)?.into()));
            account.unwrap_or(role.value)
        });
        let mut accounts: Vec<Value> = accounts.collect();
        accounts.dedup_by_key(|account| account.id());
        match &accounts[..] {
            [only] if only.is_known() && !only.is_null() && assumed.iter().all(|block| block.is_exact()) => {
                only.clone()
            }
            _ => {
                // Everything moves with the default provider, so only another's settings say who is trusted.
                let alias = provider.key.strip_prefix("aws.");
                let settings =
                    alias.map(|_| Value::tuple(accounts.into_iter().chain([self.setting(&provider, "profile")])).id());
                let written = alias.map_or("account_id".into(), |alias| format!("{alias}.account_id"));
                Value::unknown(Id::of("account").and(&provider.key).with(settings), &written, Nature::Computed)
            }
        }
    }

    pub(super) fn region(&self, instance: &Rc<Instance>) -> Value {
        let provider = provider_of(instance);
        let unknown = Value::unknown(Id::of("region").and(&provider.key), "region", Nature::Computed);
        let or = |value: Value, other: &dyn Fn() -> Value| {
            value.each(|one| if one.is_null() { other() } else { one.clone() })
        };
        let of_provider = || or(self.setting(&provider, "region"), &|| unknown.clone());
        // Modules hand on a `region` that is null by default, which would make every ARN in them unlike any other.
        Some(self.argument(instance, "region"))
            .filter(|own| own.is_known() && !own.is_null())
            .unwrap_or_else(of_provider)
    }
}
