//! The instances that `count` and `for_each` make of a resource or a module call, and what each is called.

use super::{Env, Evaluator, Memo, Scope};
use crate::common::Side;
use crate::common::limits::{INSTANCES, MODULE_DEPTH};
use crate::policy::unknown as tokens;
use crate::sources::holders::value::{Data, Entries, Guard, Id, Item, Kind, Making, Map, Nature, Trail, Value};
use crate::sources::terraform::module::{Module, Move, local_folder, plain_address};
use crate::sources::terraform::syntax::Block;
use std::rc::Rc;
use std::sync::Arc;

pub struct Instance {
    pub handle: usize,
    pub block: Arc<Block>,
    pub env: Env,
    /// Its address within its module, as in `aws_iam_role.app["web"]`.
    pub name: String,
    /// Where it exists, with all the calls that lead to it.
    pub when: Guard,
    /// The lines that decide that.
    pub trail: Trail,
    pub(super) arguments: Memo,
    pub(super) attributes: Memo,
}

impl Instance {
    /// A resource's type.
    pub fn kind(&self) -> &str {
        self.block.first_label()
    }

    pub fn is_data(&self) -> bool {
        matches!(&*self.block.kind, "data" | "ephemeral" | "dependency")
    }

    pub fn is_call(&self) -> bool {
        &*self.block.kind == "module"
    }

    /// From the root module.
    pub fn address(&self) -> String {
        self.env.scope.callers().fold(self.name.clone(), |name, call| format!("{}.{name}", call.name))
    }
}

/// A block that instances are made of.
struct Origin<'o> {
    scope: &'o Rc<Scope>,
    address: &'o str,
    block: &'o Arc<Block>,
    trail: Trail,
}

impl Evaluator<'_> {
    pub fn instance(&self, handle: usize) -> Rc<Instance> {
        self.instances.borrow()[handle].clone()
    }

    pub fn instances_of(&self, scope: &Rc<Scope>, address: &str, block: &Arc<Block>) -> Vec<Rc<Instance>> {
        fn add_handles(value: &Value, handles: &mut Vec<usize>) {
            handles.extend(if let Data::Object { handle, .. } = value.data { Some(handle) } else { None });
            value.children().into_iter().for_each(|child| add_handles(child, handles));
        }
        let mut handles = Vec::new();
        add_handles(&self.instances_at(scope, address, block), &mut handles);
        handles.into_iter().map(|handle| self.instance(handle)).filter(|instance| !instance.when.is_never()).collect()
    }

    /// One instance, or a list or a map of them.
    pub(super) fn instances_at(&self, scope: &Rc<Scope>, address: &str, block: &Arc<Block>) -> Value {
        self.once(&scope.memo, address, &block.place, || {
            let env = Env::of(scope);
            let meta = |name: &str| Some(self.value(block.body.get(name)?, &env));
            let origin = |decider: &Value| {
                let callers = scope.caller.as_ref().map(|call| call.trail.clone());
                Origin {
                    scope,
                    address,
                    block,
                    trail: Trail::line(&block.place).and(&decider.trail).and(&callers.unwrap_or_default()),
                }
            };
            let enabled = block
                .body
                .blocks_of("lifecycle")
                .find_map(|lifecycle| Some(self.value(lifecycle.body.get("enabled")?, &env)));
            match (meta("count"), meta("for_each"), enabled) {
                (Some(count), ..) => self.counted(&origin(&count), &count),
                (_, Some(collection), _) => self.keyed(&origin(&collection), &collection),
                (.., Some(enabled)) => {
                    let when = enabled.truth().unwrap_or_else(|_| Guard::open(enabled.id(), "enabled"));
                    Value::either(&when, self.add_instance(&origin(&enabled), None, env.clone(), &when), Value::null())
                }
                _ => self.add_instance(&origin(&Value::null()), None, env.clone(), &Guard::always()),
            }
        })
    }

    fn add_instance(&self, origin: &Origin<'_>, key: Option<&Value>, env: Env, when: &Guard) -> Value {
        let handle = self.instances.borrow().len();
        if handle >= INSTANCES {
            return self
                .refuse(&origin.block.place, format!("the module makes more than the limit of {INSTANCES} instances"));
        }
        let key = key.map(|key| match (&key.data, key.partial_text().unwrap_or_default()) {
            (Data::Text(_), text) => format!("[\"{text}\"]"),
            (_, text) => format!("[{text}]"),
        });
        let instance = Rc::new(Instance {
            handle,
            block: origin.block.clone(),
            name: format!("{}{}", origin.address, key.unwrap_or_default()),
            when: origin.scope.exists_when().and(when),
            trail: origin.trail.clone(),
            env,
            arguments: Memo::default(),
            attributes: Memo::default(),
        });
        let id = Id::of("instance").and(&self.lasting_address(&instance));
        self.instances.borrow_mut().push(instance);
        Data::Object { handle, id }.into()
    }

    fn counted(&self, origin: &Origin<'_>, count: &Value) -> Value {
        let (mut known, mut indexes): (Vec<(Guard, usize)>, Vec<Item>) = (Vec::new(), Vec::new());
        for one in count.alternatives() {
            match one.value.count() {
                Ok(number) => known.push((one.when, number.min(INSTANCES + 1))),
                Err(_) => {
                    indexes.extend(self.unknown_indexes(&one.value).into_iter().map(|index| index.only(&one.when)))
                }
            }
        }
        let reached =
            |index: usize| Guard::any(known.iter().filter(|(_, number)| *number > index).map(|(when, _)| when.clone()));
        let most = known.iter().map(|(_, number)| *number).max().unwrap_or(0);
        if most > INSTANCES {
            return self.refuse(&origin.block.place, format!("the count is over the limit of {INSTANCES} instances"));
        }
        let instance = |index: Item| {
            let env = Env::of(origin.scope).looping("count", Value::object([("index", index.value.clone())]));
            index.holding(self.add_instance(origin, Some(&index.value), env, &index.when))
        };
        Value::list(
            Kind::Mixed,
            (0..most).map(|index| Item::when(reached(index), index.into())).chain(indexes).map(instance),
        )
    }

    /// For the length of a list, one index for each of its items. For any other count, one that stands for all.
    fn unknown_indexes(&self, count: &Value) -> Vec<Item> {
        if let Some(Nature::Length(list)) = count.as_unknown().map(|count| &count.nature) {
            let elements = self.elements(list, Making::Blocks(0)).into_iter().enumerate();
            return elements.map(|(number, own)| own.turn().holding(list.position_of(number, &own.item))).collect();
        }
        let index = Value::unknown(count.id().and("index"), "count.index", Nature::Computed);
        vec![Item::many(index).only(&count.equals(&0usize.into()).not())]
    }

    fn keyed(&self, origin: &Origin<'_>, collection: &Value) -> Value {
        let mut entries = Entries::new();
        let is_map = collection.alternatives().iter().all(|one| matches!(one.value.data, Data::Map(_)));
        for element in self.elements(collection, Making::Blocks(0)) {
            let turn = element.turn();
            // A set's keys are its values, and so are those of a list, which only a set may stand for here.
            let is_own_key = !is_map
                && !matches!(element.key.data, Data::Text(_))
                && collection.as_unknown().is_none()
                && turn.value.partial_text().is_ok();
            let key = if is_own_key { turn.value.clone() } else { element.key.clone() };
            for one in key.alternatives() {
                let env = Env::of(origin.scope)
                    .looping("each", Value::object([("key", one.value.clone()), ("value", turn.value.clone())]));
                let text = one.value.partial_text().unwrap_or_else(|_| one.value.id().to_string().into());
                let instance = self.add_instance(origin, Some(&(&*text).into()), env, &turn.when.and(&one.when));
                Map::put(&mut entries, text, turn.holding(instance).only(&one.when));
            }
        }
        Value::map(Kind::Mixed, entries)
    }

    /// The instance of the module that a call makes, if that is in the revision.
    pub fn scope_of(&self, call: &Rc<Instance>) -> Option<Rc<Scope>> {
        if let Some(known) = self.scopes.borrow().get(&call.handle) {
            return known.clone();
        }
        if call.env.scope.callers().nth(MODULE_DEPTH).is_some() {
            self.refuse(
                &call.block.place,
                format!("modules call each other deeper than the limit of {MODULE_DEPTH} levels"),
            );
            return None;
        }
        let folder =
            self.argument(call, "source").text().ok().and_then(|source| local_folder(&call.block.place.file, &source));
        let scope = folder.map(|folder| self.module(&folder)).filter(|module| !module.files.is_empty()).map(|module| {
            let working_folder = call.env.scope.working_folder.clone();
            Rc::new(Scope { module, caller: Some(call.clone()), working_folder, memo: Memo::default() })
        });
        self.scopes.borrow_mut().insert(call.handle, scope.clone());
        scope
    }

    /// The address that it has once the later revision's `moved` blocks are applied.
    pub fn lasting_address(&self, instance: &Instance) -> String {
        let own = self.moved(plain_address(&instance.name), &instance.env.scope.module);
        let in_caller = |inner: String, call: &Rc<Instance>| {
            self.moved(format!("{}.{inner}", plain_address(&call.name)), &call.env.scope.module)
        };
        tokens::bare(&instance.env.scope.callers().fold(own, in_caller))
    }

    fn moved(&self, mut address: String, module: &Module) -> String {
        let Some(later) = self.edit.filter(|_| self.side == Side::Base).map(|edit| &edit.files.head) else {
            return address;
        };
        let mut later_modules = self.later_modules.borrow_mut();
        let moves = &later_modules
            .entry(module.folder.clone())
            .or_insert_with(|| Rc::new(Module::read(later, &module.folder)))
            .moves;
        // One move may lead on to another, in any order.
        let mut unused: Vec<&Move> = moves.iter().collect();
        while let Some((index, next)) =
            unused.iter().enumerate().find_map(|(index, own)| Some((index, after(own, &address)?)))
        {
            unused.remove(index);
            address = next;
        }
        address
    }
}

/// Where a move takes an address, unless it is there already.
fn after(step: &Move, address: &str) -> Option<String> {
    let rest_after =
        |start: &str| address.strip_prefix(start).filter(|rest| rest.is_empty() || rest.starts_with(['.', '[']));
    let has_arrived = step.to.len() > step.from.len() && rest_after(&step.to).is_some();
    let rest =
        rest_after(&step.from).filter(|rest| !(has_arrived || (step.to.ends_with(']') && rest.starts_with('['))))?;
    Some(format!("{}{rest}", step.to))
}
