//! Broken source, and source that would never finish.

use super::*;

fn with_actions(locals: &str) -> Outcome {
    let text = role_allowing("local.actions", "\"*\"");
    rewrite(&text, &format!("locals {{\n{locals}\n}}\n{text}"))
}

#[test]
fn an_error_in_the_head_gives_its_line() {
    let (whole, broken) =
        (role_allowing("\"s3:GetObject\"", "\"*\""), ROLE.replace("name = \"app\"", "name = = \"app\""));
    rewrite(&whole, &broken).exits(2).says("main.tf:3").says("invalid HCL");
    rewrite(&broken, &whole).exits(1).says("The base is broken");
    edit(&[("main.tf", &whole), ("other.tf", "locals {")], "GetObject", "*").exits(3).says("broken in both revisions");
    edit(&[("prod.tfvars", "size = 1\n"), ("main.tf", &whole)], "1", "[1").exits(2).says("prod.tfvars");
}

#[test]
fn a_cycle_is_refused() {
    with_actions("actions = local.other\nother = [local.actions]").exits(2).says("depends on itself").says("main.tf:2");
    let calling = |source: &str| format!("module \"next\" {{\n  source = \"{source}\"\n}}\n");
    compare(&[("a/main.tf", "")], &[("a/main.tf", &calling("../b")), ("b/main.tf", &calling("../a"))])
        .diff_folders()
        .exits(2)
        .says("limit of 32 levels");
    let main = format!("{ROLE}{}", inline("own", "templatefile(\"a.tftpl\", {})"));
    edit(&[("a.tftpl", "{}"), ("main.tf", &main)], "{}", "${templatefile(\"a.tftpl\", {})}")
        .exits(2)
        .says("limit of 1000 levels");
}

#[test]
fn runaway_expansion_is_refused() {
    let doubling = |step: &str| {
        (1..60).map(|n| format!("l{n} = {}\n", step.replace('@', &format!("local.l{}", n - 1)))).collect::<String>()
    };
    for (start, step) in [("\"a\"", "[@, @]"), ("\"a\"", "\"${@}${@}\""), ("3", "@ * @")] {
        with_actions(&format!("l0 = {start}\n{}actions = local.l59", doubling(step))).exits(2).says("limit");
    }
    with_actions("actions = format(\"%999999999999s\", 1)").exits(2).says("limit");
    with_actions("r = range(1000)\nactions = setproduct(local.r, local.r, local.r)").exits(2).says("limit");
    edit_main(ROLE, "name =", "count = 1e9\n name =").exits(2).says("limit of 100000 instances");
    with_actions(&format!("actions = {}1{}", "[".repeat(5000), "]".repeat(5000))).exits(2);
    with_actions(&format!("actions = [1]{}", "[*]".repeat(50_000))).exits(2).says("limit of 200 levels");
    with_actions(&format!("actions = 1{}", " + 1".repeat(200_000))).exits(2);
}

#[test]
fn a_pattern_of_files_that_is_too_large_is_an_unknown() {
    let text = role_allowing("\"s3:GetObject\"", &format!("fileset(\".\", \"{}\")", "?".repeat(200_000)));
    edit_main(&text, "s3:GetObject", "s3:PutObject").exits(1);
}
