//! XACML that compares bags with each other, with issuers, times and dates.

use fastrand::Rng;

const XACML: &str = "urn:oasis:names:tc:xacml";
const TYPES: [(&str, [&str; 2]); 4] = [
    ("string", ["a", "b"]),
    ("integer", ["1", "3"]),
    ("time", ["09:00:00", "23:00:00-05:00"]),
    ("date", ["2024-01-01", "2024-06-30"]),
];

fn function(name: &str) -> String {
    let version = if matches!(name, "any-of" | "all-of" | "any-of-any") { "3.0" } else { "1.0" };
    format!("{XACML}:{version}:function:{name}")
}

fn apply(name: &str, arguments: &[String]) -> String {
    format!("<Apply FunctionId=\"{}\">{}</Apply>", function(name), arguments.concat())
}

fn literal(data_type: &str, text: &str) -> String {
    format!("<AttributeValue DataType=\"http://www.w3.org/2001/XMLSchema#{data_type}\">{text}</AttributeValue>")
}

/// Writes expressions over one data type.
struct Typed<'a> {
    random: &'a mut Rng,
    name: &'static str,
    values: [&'static str; 2],
}

impl Typed<'_> {
    fn apply(&self, name: &str, arguments: &[String]) -> String {
        apply(&format!("{}-{name}", self.name), arguments)
    }

    fn attribute(&mut self) -> String {
        let (name, id) = (self.name, self.random.choice(["x", "y"]).unwrap());
        let issuer = if self.random.u8(..6) == 0 { " Issuer=\"hr\"" } else { "" };
        format!(
            "<AttributeDesignator Category=\"{XACML}:3.0:attribute-category:resource\" AttributeId=\"{name}-{id}\" \
             DataType=\"http://www.w3.org/2001/XMLSchema#{name}\"{issuer} MustBePresent=\"{}\"/>",
            self.random.u8(..5) == 0
        )
    }

    fn bag(&mut self) -> String {
        let (name, arguments) = match self.random.u8(..10) {
            0 => ("intersection", [self.attribute(), self.attribute()]),
            1 => ("union", [self.attribute(), self.attribute()]),
            2 => ("bag", [self.single(), self.single()]),
            _ => return self.attribute(),
        };
        self.apply(name, &arguments)
    }

    fn single(&mut self) -> String {
        if self.random.u8(..3) > 0 {
            return literal(self.name, self.random.choice(self.values).unwrap());
        }
        let bag = self.attribute();
        self.apply("one-and-only", &[bag])
    }

    fn comparison(&mut self) -> String {
        let options: &[&str] =
            if self.name == "string" { &["equal"] } else { &["equal", "less-than", "greater-than-or-equal"] };
        let name = format!("{}-{}", self.name, self.random.choice(options).unwrap());
        format!("<Function FunctionId=\"{}\"/>", function(&name))
    }

    fn test(&mut self) -> String {
        match self.random.u8(..8) {
            0 | 1 => {
                let arguments = [self.single(), self.bag()];
                self.apply("is-in", &arguments)
            }
            2 | 3 => {
                let name = self.random.choice(["subset", "set-equals", "at-least-one-member-of"]).unwrap();
                let arguments = [self.bag(), self.bag()];
                self.apply(name, &arguments)
            }
            4 | 5 => {
                let name = self.random.choice(["any-of-any", "all-of-any", "any-of-all", "all-of-all"]).unwrap();
                apply(name, &[self.comparison(), self.bag(), self.bag()])
            }
            6 => {
                let name = self.random.choice(["any-of", "all-of"]).unwrap();
                apply(name, &[self.comparison(), self.single(), self.bag()])
            }
            _ => {
                let (name, bag) =
                    (self.random.choice(["integer-equal", "integer-less-than"]).unwrap(), self.attribute());
                let size = self.random.choice(["1", "2", "3"]).unwrap();
                apply(name, &[self.apply("bag-size", &[bag]), literal("integer", size)])
            }
        }
    }

    fn condition(&mut self, depth: u8) -> String {
        match if depth == 0 { 0 } else { self.random.u8(..7) } {
            0..=2 => self.test(),
            3 => apply("not", &[self.condition(depth - 1)]),
            4 => apply("or", &[self.condition(depth - 1), self.condition(depth - 1)]),
            _ => apply("and", &[self.condition(depth - 1), self.condition(depth - 1)]),
        }
    }
}

pub fn rule(random: &mut Rng) -> String {
    let (id, effect) = (random.u32(..), random.choice(["Permit", "Permit", "Deny"]).unwrap());
    let (name, values) = random.choice(TYPES).unwrap();
    let condition = Typed { random, name, values }.condition(2);
    format!("<Rule RuleId=\"r{id}\" Effect=\"{effect}\"><Condition>{condition}</Condition></Rule>\n")
}

pub fn policy(random: &mut Rng, rules: &[String]) -> String {
    let algorithms = [("3.0", "deny-overrides"), ("3.0", "permit-overrides"), ("1.0", "first-applicable")];
    let (version, algorithm) = random.choice(algorithms).unwrap();
    format!(
        "<Policy xmlns=\"{XACML}:3.0:core:schema:wd-17\" PolicyId=\"p\" Version=\"1.0\" \
         RuleCombiningAlgId=\"{XACML}:{version}:rule-combining-algorithm:{algorithm}\">\n<Target/>\n{}</Policy>\n",
        rules.concat()
    )
}
