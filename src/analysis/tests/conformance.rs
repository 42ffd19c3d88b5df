//! The encoding against the XACML conformance suite.

use crate::analysis::engine::{Frame, Session, Settings};
use crate::analysis::query::fixing;
use crate::analysis::replay::prepare;
use crate::common::Source;
use crate::config::Config;
use crate::policy::{Decision, Expr, Scalar, Value, decide};
use crate::revision::{Depth, Location};
use crate::smt::Facts;
use crate::{lang, workspace};
use std::path::PathBuf;
use std::sync::Arc;

/// The figure in `docs/xacml.md`.
const EXACT_CASES: usize = 272;

#[test]
#[ignore = "needs POLICY_CORPORA"]
fn with_the_request_fixed_the_encoding_gives_the_decision_or_says_that_it_is_not_exact() {
    let (corpora, config, mut inexact, mut cases) =
        (PathBuf::from(std::env::var("POLICY_CORPORA").unwrap()), Config::default(), Vec::new(), 0);
    for case in std::fs::read_dir(corpora.join("xacml-conformance"))
        .unwrap()
        .map(|case| case.unwrap().path())
        .filter(|case| case.is_dir())
    {
        let snapshot = Location::alone(&case).unwrap().snapshot("", Depth::Everything).unwrap();
        let entry = workspace::open(&snapshot, "", config.clone(), Default::default()).unwrap().entries.remove(0);
        let written =
            lang::read_requests(&Arc::new(Source::new("Request.xml", snapshot.text("Request.xml").unwrap()))).unwrap();
        let frame = Frame::new(vec![&entry], vec![&config]);
        let mut request = prepare(&entry, &frame.schema, &written[0].request);
        let expected = decide(&entry.root, &request).decision();
        let in_space = request.values.values().flat_map(Value::items).all(|item| !matches!(item, Scalar::NonFinite(_)));
        frame.schema.profiles.keys().for_each(|key| _ = request.values.entry(key.clone()).or_insert(Value::Missing));
        let conditions = if in_space { fixing(&frame, &request) } else { Vec::new() };
        let mut session =
            Session::open(&frame, &conditions, &Settings { shortcuts: false, ..Settings::default() }).unwrap();
        let (root, fixed) = (session.encoder.tree(&entry.root), session.encoder.condition(&Expr::all_of(conditions)));
        let outcome = session.outcome(&root, &mut Facts::default());
        let possible: Vec<Decision> =
            Decision::ALL.into_iter().filter(|decision| !session.refutes([fixed, outcome.is(*decision)])).collect();
        let name = case.file_name().unwrap().to_string_lossy().into_owned();
        assert!(possible.contains(&expected), "{name}: {possible:?} lacks {expected:?}");
        if in_space && session.not_modelled().is_empty() {
            assert_eq!(possible, [expected], "{name}");
        } else {
            inexact.push(format!("{name} {:?}", session.not_modelled()));
        }
        cases += 1;
    }
    inexact.sort();
    assert_eq!((cases, cases - inexact.len()), (305, EXACT_CASES), "not exact: {inexact:#?}");
}
