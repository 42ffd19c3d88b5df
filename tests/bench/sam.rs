//! SAM's own test templates, each against what AWS's transform makes of it.

use crate::measure::{BINARY, once};
use std::path::Path;

/// `SAM_TRANSLATOR_TESTS` names `tests/translator` in a clone of aws/serverless-application-model.
pub fn run(_: &Path) {
    let Some(folder) = std::env::var_os("SAM_TRANSLATOR_TESTS").map(std::path::PathBuf::from) else {
        return println!("Skipped: SAM_TRANSLATOR_TESTS is not set.");
    };
    let inputs =
        std::fs::read_dir(folder.join("input")).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<String> = inputs.filter_map(|file| Some(file.strip_suffix(".yaml")?.to_owned())).collect();
    names.sort();
    let holds_iam = |name: &&String| {
        let output = std::fs::read_to_string(folder.join(format!("output/{name}.json"))).unwrap_or_default();
        !name.starts_with("error")
            && ["AWS::IAM", "Lambda::Permission", "\"Statement\""].iter().any(|sign| output.contains(sign))
    };
    let (mut proved, mut stopped, mut passed) = (0, Vec::new(), Vec::new());
    for name in names.iter().filter(holds_iam) {
        // From the input to the output, a grant that is missing shows as new access.
        let (input, output) = (format!("input/{name}.yaml"), format!("output/{name}.json"));
        let result = once(&folder, &[BINARY, "diff", "--no-index", &input, &output, "--format", "json"]).output;
        let report: serde_json::Value = serde_json::from_slice(&result.stdout).unwrap_or_default();
        let policies = report["policies"].as_array().map_or(&[][..], Vec::as_slice);
        match result.status.success() {
            true if policies.iter().all(|policy| policy["verdict"] == "equivalent") => proved += 1,
            true => passed.push(name),
            false => stopped.push(name),
        }
    }
    println!("  {proved} are proved equivalent");
    println!("  {} are read as granting more than AWS's output: {passed:?}", passed.len());
    println!("  {} differ otherwise, or are inconclusive: {stopped:?}", stopped.len());
}
