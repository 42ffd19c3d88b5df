//! What ties one attribute to another: an issuer's share of a bag, and a time's own clock.

use super::Encoder;
use crate::policy::calendar::{DAY, WIDEST_ZONE};
use crate::policy::{Arithmetic, Attr, Expr, Kind, Number, Op, Schema};
use crate::smt::logic::{Interval, TermNode, Test, Var};
use std::collections::BTreeMap;

fn bag(attribute: &Attr) -> Expr {
    Expr::Bag(attribute.clone())
}

fn size(attribute: &Attr) -> Expr {
    Op::Size.of([bag(attribute)])
}

impl Encoder {
    pub(super) fn relate_attributes(&mut self, schema: &Schema) {
        let mut parts: BTreeMap<&Attr, Vec<&Attr>> = BTreeMap::new();
        for part in schema.profiles.values().map(|profile| &profile.attribute) {
            if let Some(whole) = part.part_of.as_ref().and_then(|key| schema.get(key)) {
                parts.entry(&whole.attribute).or_default().push(part);
            }
        }
        parts.into_iter().for_each(|(whole, parts)| self.relate_parts(whole, &parts));
        for (clock, time) in schema.clocks() {
            if let Some((clock, time)) = self.variable(clock).zip(self.variable(time)) {
                self.relate_clock(clock, time);
            }
        }
    }

    fn relate_parts(&mut self, whole: &Attr, parts: &[&Attr]) {
        let sizes = parts.iter().map(|part| size(part));
        let Some(total) = sizes.reduce(|a, b| Op::Arithmetic(Arithmetic::Add).of([a, b])) else { return };
        let within = parts.iter().map(|part| Op::In.of([bag(part), bag(whole)]));
        self.assume(&Expr::all_of(within.chain([Op::LessOrEqual.of([total.clone(), size(whole)])])));
        let all_issued = Op::In.of([bag(whole), Op::Set.of(parts.iter().map(|part| bag(part)))]);
        self.once_counted.insert(bag(whole), Expr::any_of([all_issued, Op::Less.of([total, size(whole)])]));
    }

    /// A value that no issuer gave takes room in a bag. That is costly to say, and only its size can tell.
    pub(super) fn prepare_to_count(&mut self, collection: &Expr) {
        if let Some(condition) = self.once_counted.remove(collection) {
            self.assume(&condition);
        }
    }

    /// A clock shows a time of day, which is a zone's whole minutes away from the time in UTC.
    fn relate_clock(&mut self, clock: Var, time: Var) {
        let logic = &mut self.logic;
        let [shown, utc] = [clock, time].map(|var| logic.term(TermNode::Value(var, Kind::Time)));
        let day = Interval { low: Some((Number::ZERO, true)), high: Some((DAY.into(), false)) };
        let within_day = logic.test(shown, Test::Within(day));
        logic.narrow_space(within_day);
        let zone = logic.binary(Arithmetic::Subtract, shown, utc);
        let widest = Interval::closed((-WIDEST_ZONE).into(), WIDEST_ZONE.into());
        let is_zone = [Test::Within(widest), Test::MultipleOf(60.into())].map(|test| logic.test(zone, test));
        let (is_single, is_zone) = (logic.one(time, Kind::Time), logic.and(is_zone));
        let agree = logic.or([!is_single, is_zone]);
        logic.narrow_space(agree);
    }
}
